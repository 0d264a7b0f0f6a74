//! The rhythm detectors of `examples/`, run on synthetic recordings.

mod af;
mod detector;
mod dual_chamber;
mod forgetting;
mod monitor;
mod robustness;
mod synthetic;
mod verdicts;
