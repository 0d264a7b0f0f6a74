//! The commands, run as a user runs them. One test binary holds every module, to keep linking short.

mod analyse;
mod batch;
mod broken_detectors;
mod claims;
mod clocks;
mod compile;
mod embedded;
mod events;
mod info;
mod live;
#[cfg(unix)]
mod manual;
mod output;
mod plot;
mod run;
mod score;
#[cfg(unix)]
mod solver;
#[cfg(unix)]
mod stalled;
mod state;
mod support;
mod time;
mod timestamps;
mod trace;
