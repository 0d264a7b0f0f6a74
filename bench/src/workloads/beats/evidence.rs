//! How much each wave looks like a beat.

use super::waves::Wave;
use crate::signal::Signal;

const FLOOR: f64 = 0.004;
const FAINT: f64 = 0.0005;
const ORDINARY: f64 = 0.15;
const BLOCKS: usize = 7;
const FEATURES: usize = 25;

/// The fitted weights are read from here, so that they stand in one place.
const LIBRARY: &str = include_str!("../../../../stdlib-qre/evidence.qre");

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) at: i64,
    pub(super) evidence: f64,
    pub(super) is_familiar: bool,
}

/// A wave whose energies are logarithms.
#[derive(Clone, Copy)]
struct Hump {
    at: i64,
    height: f64,
    size: f64,
    bluntness: f64,
    sharpness: f64,
    tallness: f64,
    trough: f64,
}

/// The library's quick logarithm.
fn level(energy: f64) -> f64 {
    let root = energy.max(FAINT).sqrt().sqrt().sqrt().sqrt().sqrt();
    let z = (root - 1.0) / (root + 1.0);
    64.0 * z * (1.0 + z * z / 3.0)
}

fn unlikeness(a: f64, b: f64) -> f64 {
    (a - b).abs() / (a.abs() + b.abs() + FAINT)
}

fn numbers(text: &str) -> Vec<f64> {
    text.split(['[', ']', ',', ' ', '\n']).filter_map(|word| word.parse().ok()).collect()
}

#[derive(Clone)]
pub(super) struct Scales {
    rate: f64,
    block: i64,
    second: i64,
    qt: i64,
    complex: i64,
    hidden: Vec<f64>,
    output: Vec<f64>,
    nothing: Hump,
    champions: [Hump; BLOCKS],
    previous: Hump,
    leader: Hump,
    background: Hump,
    /// The sharpness of the newest champion, and a mean over the few before it.
    sharpness: (f64, f64),
    /// The last waves that stood out, oldest first, each with its period.
    notable: [(Hump, i64); 4],
}

impl Scales {
    pub(super) fn new(signal: &Signal) -> Self {
        let [block, second, qt, complex] = [1.2, 1.0, 0.42, 0.19].map(|seconds| signal.count(seconds) as i64);
        let (_, weights) = LIBRARY.split_once("const HIDDEN").expect("the module ends with its weights");
        let (hidden, output) = weights.split_once("const OUTPUT").expect("the output layer is last");
        let nothing = Hump {
            at: -block,
            height: 0.0,
            size: FAINT.ln(),
            bluntness: 0.0,
            sharpness: -1.0,
            tallness: 0.0,
            trough: FAINT.ln(),
        };
        Self {
            rate: signal.rate,
            block,
            second,
            qt,
            complex,
            hidden: numbers(hidden),
            output: numbers(output),
            nothing,
            champions: [nothing; BLOCKS],
            previous: nothing,
            leader: nothing,
            background: nothing,
            sharpness: (-1.0, -1.0),
            notable: [(Hump { at: -2 * block, ..nothing }, 0); 4],
        }
    }

    pub(super) fn weigh(&mut self, crest: Wave) -> Option<Candidate> {
        let [size, slow, sharp, tall, trough] =
            [crest.size, crest.slow, crest.sharp, crest.height.abs(), crest.trough].map(level);
        let [bluntness, sharpness, tallness] = [slow, sharp, tall].map(|level| level - size);
        let wave = Hump { at: crest.at, height: crest.height, size, bluntness, sharpness, tallness, trough };
        let begun = ((wave.at / self.block - self.previous.at / self.block) as usize).min(BLOCKS);
        self.champions.rotate_right(begun);
        self.champions[..begun].fill(self.nothing);
        if begun > 0 {
            self.sharpness.1 += 0.3 * (self.sharpness.0 - self.sharpness.1);
        }

        let sizes = self.champions.map(|champion| champion.size.min(ORDINARY.ln()));
        let is_negligible = wave.size < 0.1_f64.ln() + sizes[0].max(sizes[1]).min(sizes[2].max(sizes[3]))
            || wave.bluntness > 0.15 && sizes.iter().any(|size| wave.size < 0.2_f64.ln() + size)
            || wave.size < (0.2 * ORDINARY).ln() && wave.tallness > 20.0_f64.ln()
            || wave.size < ORDINARY.ln() && wave.tallness > 11.0_f64.ln() && wave.bluntness < 0.15;
        let candidate = (crest.size > FLOOR && !is_negligible).then(|| Candidate {
            at: wave.at,
            evidence: {
                let usual = self.usual_size();
                let echo = self.echo(wave, usual);
                let odds = self.log_odds(&self.features(&wave, echo, usual));
                if self.is_plain(&wave, echo.0) {
                    odds.max(2.5)
                } else if self.ends_a_pause(&wave) {
                    odds.max(2.0)
                } else {
                    odds
                }
            },
            is_familiar: self.champions[1..3].iter().any(|champion| {
                (wave.size - champion.size).abs() < 0.25 && unlikeness(wave.height, champion.height) < 0.15
            }),
        });
        self.remember(wave);
        candidate
    }

    fn seconds(&self, from: &Hump, to: &Hump) -> f64 {
        (to.at - from.at) as f64 / self.rate
    }

    fn usual_size(&self) -> f64 {
        let mut sizes: [f64; 5] = std::array::from_fn(|i| self.champions[i + 1].size);
        sizes.sort_by(f64::total_cmp);
        sizes[2]
    }

    /// The wave's mismatch with the likest of the last few, and the jitter of its period. It joins them if it stands out.
    fn echo(&mut self, wave: Hump, usual: f64) -> (f64, f64) {
        let (mut mismatch, mut period, mut jitter) = (f64::INFINITY, 0, 1.0);
        for (other, its_period) in self.notable {
            let age = wave.at - other.at;
            let own = (wave.size - other.size).abs()
                + (wave.bluntness - other.bluntness).abs()
                + 2.0 * unlikeness(wave.height, other.height);
            if (self.complex..2 * self.block).contains(&age) && own < mismatch {
                (mismatch, period, jitter) = (own, age, (age - its_period).abs() as f64 / age as f64);
            }
        }
        let before = self.notable[3].0;
        if wave.at - before.at < self.complex {
            if wave.size > before.size {
                self.notable[3] = (wave, period);
            }
        } else if wave.size > (self.background.size + 0.3).min(usual - 0.4) {
            self.notable.rotate_left(1);
            self.notable[3] = (wave, period);
        }
        (mismatch, jitter)
    }

    fn features(&self, wave: &Hump, (mismatch, jitter): (f64, f64), usual: f64) -> [f64; FEATURES] {
        let Self { champions, previous, leader, background, .. } = self;
        let sizes = champions.map(|champion| champion.size);
        let largest = sizes.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let heeded =
            (background.trough - usual + 3.7).clamp(0.0, 1.0) * (-4.0 * (background.sharpness + 1.1)).clamp(0.0, 1.0);
        let lately = &champions[1..4];
        [
            (wave.size.max(largest) - (0.2 * ORDINARY).ln()).min(0.0),
            wave.bluntness,
            wave.trough - wave.size + 1.0,
            wave.tallness - 2.0,
            wave.size - sizes[0].max(sizes[1]),
            wave.size - usual,
            wave.size - sizes[1].min(sizes[2]).min(sizes[3]),
            wave.size - largest,
            lately.iter().map(|champion| unlikeness(wave.height, champion.height)).sum::<f64>() / 3.0,
            wave.bluntness - lately.iter().map(|champion| champion.bluntness).sum::<f64>() / 3.0,
            wave.size - background.size - 1.0,
            wave.size - background.trough - 2.0,
            wave.bluntness - background.bluntness,
            self.seconds(previous, wave).min(0.5),
            wave.size - previous.size,
            self.seconds(leader, wave).min(1.0),
            wave.size - leader.size,
            wave.bluntness - leader.bluntness,
            if wave.at - leader.at < self.qt { (wave.bluntness - leader.bluntness).max(0.0) } else { 0.0 },
            mismatch.min(1.5),
            jitter.min(0.3),
            heeded,
            heeded * (wave.sharpness - background.sharpness),
            heeded * (wave.sharpness - leader.sharpness),
            heeded * (wave.sharpness - self.sharpness.1),
        ]
        .map(|feature| feature.clamp(-3.0, 3.0))
    }

    fn is_plain(&self, wave: &Hump, mismatch: f64) -> bool {
        wave.bluntness < -0.1
            && wave.size > (0.3 * ORDINARY).ln().max(self.champions[1].size + 0.15_f64.ln())
            && mismatch < 0.5
            && wave.size > self.background.trough + 9.0_f64.ln()
            && wave.tallness < 10.0_f64.ln()
            && (wave.size > self.leader.size || wave.at - self.leader.at > self.qt)
    }

    fn ends_a_pause(&self, wave: &Hump) -> bool {
        wave.size > (0.6 * ORDINARY).ln()
            && self.champions[..3].iter().all(|champion| wave.size > champion.size + 4.0_f64.ln())
            && wave.bluntness < 0.6
    }

    fn log_odds(&self, features: &[f64; FEATURES]) -> f64 {
        let units = self.hidden.chunks_exact(FEATURES + 1).map(|row| {
            let sum: f64 = row.iter().zip(features).map(|(weight, feature)| weight * feature).sum();
            (sum + row[FEATURES]).max(0.0)
        });
        units.chain([1.0]).zip(&self.output).map(|(unit, weight)| unit * weight).sum()
    }

    fn remember(&mut self, wave: Hump) {
        if wave.size > self.champions[0].size {
            (self.champions[0], self.sharpness.0) = (wave, wave.sharpness);
        }
        let faded = self.leader.size - 2.5 * self.seconds(&self.leader, &wave);
        if wave.at - self.leader.at > self.second || wave.size > faded {
            self.leader = wave;
        }
        let weight = self.seconds(&self.previous, &wave).clamp(0.05, 1.0);
        let Hump { size, bluntness, sharpness, trough, .. } = &mut self.background;
        for (mean, x) in
            [(size, wave.size), (bluntness, wave.bluntness), (sharpness, wave.sharpness), (trough, wave.trough)]
        {
            *mean += weight * (x - *mean);
        }
        self.previous = wave;
    }
}
