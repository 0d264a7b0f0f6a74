//! The example beat detectors on a synthetic ECG, whose beats are known exactly.

mod alarms;
mod detector;
mod ecg;
mod every_detector;
mod faults;
mod kinds;
mod pasts;
mod rhythms;
