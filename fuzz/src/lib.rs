//! What the fuzz targets share.

#[cfg(feature = "compiler")]
pub mod analysis;
pub mod engines;
pub mod files;
pub mod recording;
pub mod sections;
