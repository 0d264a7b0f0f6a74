//! What the fuzz targets share.

pub mod engines;
pub mod files;
pub mod recording;
pub mod sections;
