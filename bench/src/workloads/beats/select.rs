//! Decides which candidates are beats.

use super::evidence::Candidate;
use crate::signal::Signal;

const POSSIBLE: f64 = -4.0;
const LIKELY: f64 = -0.75;
const SURE: f64 = 3.5;
const BEAT_COST: f64 = 4.0;
const RHYTHM_REWARD: f64 = 10.0;
const STEADINESS_REWARD: f64 = 1.5;
const HASTE_COST: f64 = 14.0;
const SILENCE_COST: f64 = 2.7;
const BINS: usize = 15;
const ROOM: usize = 8;

fn no_rhythm() -> [f64; BINS] {
    std::array::from_fn(|i| if i < 3 { 0.0 } else { 0.15 })
}

/// A wave, with the best sequence that ends in it.
#[derive(Clone, Copy)]
struct Waiting {
    at: i64,
    interval: i64,
    due: i64,
    score: f64,
    members: u32,
}

#[derive(Clone)]
pub(super) struct Selector {
    rate: f64,
    patience: i64,
    complex: i64,
    notice: i64,
    haste: i64,
    pause: i64,
    memory: i64,

    counts: [f64; BINS],
    total: f64,
    /// The places and chances of the last likely waves, newest first.
    likely: [(i64, f64); 3],

    /// The last beat, and the interval that it ended.
    last: i64,
    last_interval: i64,
    waves: Vec<Waiting>,
}

impl Selector {
    pub(super) fn new(signal: &Signal) -> Self {
        let [patience, complex, notice, haste, pause, memory] =
            [1.5, 0.19, 0.11, 0.36, 2.0, 8.0].map(|seconds| signal.count(seconds) as i64);
        Self {
            rate: signal.rate,
            patience,
            complex,
            notice,
            haste,
            pause,
            memory,
            counts: no_rhythm(),
            total: 0.0,
            likely: [(-pause, 0.0); 3],
            last: -pause,
            last_interval: pause,
            waves: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn step(&mut self, now: i64, candidate: Option<Candidate>) -> Option<i64> {
        if let Some(wave) = candidate.filter(|wave| wave.evidence > POSSIBLE) {
            let (interval, is_likely) = (wave.at - self.last, wave.evidence > LIKELY);
            if interval >= self.complex && (is_likely || wave.at - self.likely[0].0 < self.pause) {
                self.join(now, wave);
            }
            if is_likely {
                self.count_intervals_to(wave);
            }
        }
        let is_due = now >= self.waves.first()?.due || self.waves.len() == ROOM;
        if is_due { self.judge(now) } else { None }
    }

    fn bin(&self, interval: i64) -> (usize, f64) {
        let place = (20.0 * (interval as f64 / self.pause as f64).sqrt() - 6.0).max(0.0);
        (place as usize, place.fract())
    }

    fn count_intervals_to(&mut self, wave: Candidate) {
        let chance = ((wave.evidence - LIKELY) / 4.0).min(1.0);
        let kept = (1.0 - (wave.at - self.likely[0].0) as f64 / self.memory as f64).max(0.0);
        self.counts = if kept > 0.0 { self.counts.map(|count| kept * count) } else { no_rhythm() };
        self.total *= kept;
        let mut open = chance;
        for (at, before) in self.likely {
            if (self.complex..self.pause).contains(&(wave.at - at)) {
                let ((i, beyond), weight) = (self.bin(wave.at - at), open * before);
                self.counts[i] += weight * (1.0 - beyond);
                self.counts[i + 1] += weight * beyond;
                self.total += weight;
                open -= weight;
            }
        }
        self.likely = [(wave.at, chance), self.likely[0], self.likely[1]];
    }

    fn timing(&self, interval: i64, before: i64) -> f64 {
        let (i, beyond) = self.bin(interval);
        let count =
            if interval < self.pause { (1.0 - beyond) * self.counts[i] + beyond * self.counts[i + 1] } else { 0.0 };
        let share = (count + 0.02) / (self.total + 1.0);
        let change = 8.0 * (interval - before).abs() as f64 / (interval + before) as f64;
        let steadiness = if interval.max(before) < self.pause { (1.0 - change).max(0.0) } else { 0.0 };
        RHYTHM_REWARD * share.sqrt().sqrt() + STEADINESS_REWARD * steadiness
            - BEAT_COST
            - HASTE_COST * (self.haste - interval).max(0) as f64 / self.rate
    }

    fn join(&mut self, now: i64, wave: Candidate) {
        let Candidate { at, evidence, is_familiar } = wave;
        let (mut best, mut members, mut from) = (self.timing(at - self.last, self.last_interval), 0, self.last);
        for before in self.waves.iter().filter(|before| at - before.at >= self.complex) {
            let score = before.score + self.timing(at - before.at, before.interval);
            if score > best {
                (best, members, from) = (score, before.members, before.at);
            }
        }
        let wait = if evidence > SURE { self.complex + self.notice } else { self.patience };
        let due = if is_familiar && evidence > SURE - 1.0 { now } else { at + wait };
        let score = best + (evidence + (evidence - LIKELY).min(0.0));
        self.waves.push(Waiting { at, interval: at - from, due, score, members: members | 1 << self.waves.len() });
        for waiting in &mut self.waves {
            waiting.due = waiting.due.min(due);
        }
    }

    fn judge(&mut self, now: i64) -> Option<i64> {
        let cost_of_silence = |since: i64| SILENCE_COST * (now - since).min(self.pause) as f64 / self.rate;
        let (mut best, mut members) = (-cost_of_silence(self.last), 0);
        for wave in &self.waves {
            let score = wave.score - cost_of_silence(wave.at);
            if score > best {
                (best, members) = (score, wave.members);
            }
        }
        let oldest = self.waves.remove(0);
        let is_beat = members & 1 == 1 && oldest.at - self.last >= self.complex;
        for wave in &mut self.waves {
            wave.score -= if is_beat { oldest.score } else { 0.0 };
            wave.members >>= 1;
        }
        if is_beat {
            (self.last, self.last_interval) = (oldest.at, oldest.interval);
        }
        is_beat.then_some(oldest.at)
    }
}
