//! The adaptive detector, from raw samples to beats. The Rust follows `std.qrs`, `std.evidence` and `std.beats` at
//! their defaults.

mod evidence;
mod select;
mod waves;

use super::{by_hand, cells};
use crate::Result;
use crate::engines;
use crate::race::Entrant;
use crate::signal::Signal;

pub(super) fn prepare(signal: &Signal) -> Result<Vec<Entrant>> {
    let mut entrants = engines::entrants("examples/beats.qre", signal.rate, &cells(&signal.samples))?;
    let fresh = (waves::Finder::new(signal), evidence::Scales::new(signal), select::Selector::new(signal));
    entrants.push(by_hand(signal.samples.clone(), fresh, |(finder, scales, selector), now, x| {
        let crest = finder.step(now, x)?;
        selector.step(now, crest.and_then(|wave| scales.weigh(wave)))
    }));
    Ok(entrants)
}
