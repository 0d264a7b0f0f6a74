//! The commands, run as a user runs them. One test binary holds every module, to keep linking short.

mod batch;
mod compile;
mod embedded;
mod info;
mod live;
mod output;
mod plot;
mod run;
mod score;
mod state;
mod support;
mod trace;
