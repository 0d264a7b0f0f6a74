//! Random pipelines on numbers, of the kind that proofs are about: filters, thresholds, counts and timestamps.

use fastrand::Rng;

const PRELUDE: &str = "\
use std.filter.lowpass
use std.peaks.decaying_threshold
use std.rhythm.intervals
use std.sliding
use std.stream.{changes, differences, every, filter, hold, identity, map, scan, skip}
";

const FLOATS: &[&str] = &["0.0", "1.0", "0.5", "2.0", "(-1.5)", "0.1", "100.0", "1e17", "(-0.0)", "1e308"];
const INTS: &[&str] = &["0", "1", "2", "3", "(-1)", "7", "100", "4611686018427387904", "9223372036854775807"];
const SIGNS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];

/// Each stage has what it reads and what it gives, and its spellings, which all mean the same. A type is `f` for a
/// float, `i` for an int, or `n` for either. `A` and `B` stand for numbers, `N` for a small count, and `?` for a
/// comparison.
const STAGES: &[(&str, &[&str])] = &[
    ("nn", &["filter(|x| x ? A)", "iter { [x if not x ? A]*; x <- [x if x ? A]; emit x }"]),
    ("nn", &["map(|x| x * A + B)", "map(|x| A * x) >> map(|x| B + x)"]),
    ("nn", &["map(|x| clamp(x, A, B))", "map(|x| max(x, A)) >> map(|x| if B < x { B } else { x })"]),
    ("nn", &["map(abs)", "iter { x <- any; emit abs(x) }"]),
    ("nn", &["map(|x| x / A)", "identity >> map(|x| x / A)"]),
    (
        "nn",
        &["map(|x| if x ? A { B } else { x - A })", "lanes first { filter(|x| x ? A) >> map(|_| B), map(|x| x - A) }"],
    ),
    ("nn", &["filter(|x| x ? A) >> filter(|x| x < B)", "filter(|x| x < B and x ? A)"]),
    ("nn", &["scan(A, |top, x| max(top, x))", "iter(top = A) { x <- any; yield if x > top { x } else { top } }"]),
    ("nn", &["scan(A, |total, x| total + x)", "iter(total = A) { x <- any; emit x + total; yield x + total }"]),
    ("nn", &["scan(A, |level, x| clamp(x, level - B, level + B))"]),
    ("nn", &["delay(1, A)", "iter(last = A) { x <- any; emit last; yield x }"]),
    ("nn", &["delay(3, A)", "delay(1, A) >> delay(2, A)", "window(4, A) >> map(|w| w[0])"]),
    ("nn", &["differences", "window(2) >> map(|w| w[1] - w[0])"]),
    ("nn", &["every(N)", "iter(n = 0) { x <- any; if n == 0 { emit x }; yield if n + 1 < N { n + 1 } else { 0 } }"]),
    ("nn", &["skip(N)", "iter(n = 0) { x <- any; if n >= N { emit x }; yield n + 1 }"]),
    ("nn", &["hold(filter(|x| x ? A), B)", "scan(B, |last, x| if x ? A { x } else { last })"]),
    ("nn", &["changes"]),
    ("nn", &["iter { [x if x ? A]; x <- any; emit x }"]),
    ("nn", &["sliding.max(N)"]),
    ("nn", &["window(N, A) >> map(|w| sum(w))"]),
    (
        "nn",
        &[
            "lanes all { identity, delay(N, A) } >> map(|(x, y)| min(x, y))",
            "lanes all { delay(N, A), identity } >> map(|(y, x)| min(x, y))",
        ],
    ),
    (
        "nn",
        &[
            "iter { [x if not x ? A]*; x <- [x if x ? A]; emit x; any{N} }",
            "iter(left = 0) { x <- any; let is_hit = left == 0 and x ? A; if is_hit { emit x }; yield if is_hit { N } else { max(0, left - 1) } }",
            "iter(last = -100) { x <- any; let is_hit = now - last > N and x ? A; if is_hit { emit x }; yield if is_hit { now } else { last } }",
        ],
    ),
    ("ni", &["scan(0, |n, x| if x ? A { n + 1 } else { 0 })"]),
    ("ni", &["filter(|x| x ? A) >> map(|_| now) >> differences"]),
    ("ni", &["map(|x| x ? A) >> sliding.count(N)"]),
    ("ff", &["lowpass(0.1)"]),
    ("ff", &["map(|x| x + x)", "map(|x| x / 0.5)"]),
    ("ff", &["map(sqrt)"]),
    ("ff", &["map(|x| round(x) - floor(x))"]),
    ("ff", &["map(|x| sin(x) + exp(x))"]),
    ("fi", &["map(|x| int(x))"]),
    ("fi", &["map(abs) >> decaying_threshold(N, 0.5, 0.9) >> intervals"]),
    ("if", &["map(|x| float(x))"]),
    ("ii", &["map(|x| x % A)", "map(|x| x - x / A * A)"]),
    ("ii", &["map(|x| bit_and(x, A))"]),
];

const CONDITIONS: &[&str] = &[
    "value ? A",
    "not value ? A",
    "value >= 0",
    "not value < 0",
    "not value < A",
    "not value > A",
    "value == value",
    "value + 1 > value",
    "not value ? A or value ? B",
    "not value > A or value * 2 > A",
    "not value > A or value - A > 0",
    "not abs(value) < 0",
];

/// Words that a mutation exchanges.
const KINDRED: &[&[&str]] = &[SIGNS, &["+", "-"], &["0", "1"], &["and", "or"]];

pub(crate) struct Pipeline {
    rng: Rng,
    types: [char; 2],
    /// The spellings of each stage.
    stages: Vec<Vec<String>>,
    /// The numbers that were used for each type, which a condition is likely to use again.
    used: Vec<(char, &'static str)>,
}

impl Pipeline {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let input = if rng.u32(..3) == 0 { 'i' } else { 'f' };
        let mut this = Self { rng, types: [input; 2], stages: Vec::new(), used: Vec::new() };
        for _ in 0..this.rng.usize(1..=3) {
            let fitting: Vec<_> = STAGES.iter().filter(|stage| stage.0.starts_with(['n', this.types[1]])).collect();
            let (types, spellings) = this.rng.choice(fitting).unwrap();
            let spellings = this.filled(spellings);
            this.stages.push(spellings);
            this.types[1] = types.chars().last().filter(|&output| output != 'n').unwrap_or(this.types[1]);
        }
        this
    }

    pub(crate) fn source(&self) -> String {
        self.program(self.stages.iter().map(|spellings| spellings[0].clone()).collect())
    }

    pub(crate) fn condition(&mut self) -> String {
        let condition = *self.rng.choice(CONDITIONS).unwrap();
        self.filled(&[condition]).remove(0)
    }

    /// The pipeline in other words. If it `is_mutated`, one word is changed too, which mostly changes its meaning.
    pub(crate) fn variant(&mut self, is_mutated: bool) -> String {
        let mut stages: Vec<_> = self.stages.iter().map(|all| self.rng.choice(all).unwrap().clone()).collect();
        let stage = self.rng.choice(&mut stages).unwrap();
        let mut words: Vec<_> = stage.split(' ').collect();
        let kin = |word: &str| KINDRED.iter().find(|kin| kin.contains(&word));
        let changeable: Vec<_> = words.iter_mut().filter(|word| is_mutated && kin(word).is_some()).collect();
        if let Some(word) = self.rng.choice(changeable) {
            *word = self.rng.choice(*kin(word).unwrap()).unwrap();
            *stage = words.join(" ");
        } else if is_mutated {
            *stage += self.rng.choice([" >> map(abs)", " >> map(|x| x + 0)", " >> changes", " >> skip(1)"]).unwrap();
        }
        self.program(stages)
    }

    fn program(&self, stages: Vec<String>) -> String {
        let [input, output] = self.types.map(|ty| if ty == 'f' { "float" } else { "int" });
        format!("{PRELUDE}main: {input} -> {output} = ({})\n", stages.join(") >> ("))
    }

    fn filled(&mut self, texts: &[&str]) -> Vec<String> {
        let ty = self.types[1];
        let [a, b] = [(); 2].map(|()| {
            let earlier: Vec<_> = self.used.iter().filter(|used| used.0 == ty).map(|used| used.1).collect();
            let fresh = *self.rng.choice(if ty == 'f' { FLOATS } else { INTS }).unwrap();
            self.rng.choice(earlier).filter(|_| self.rng.bool()).unwrap_or(fresh)
        });
        self.used.extend([(ty, a), (ty, b)]);
        let (count, sign) = (self.rng.u32(2..6).to_string(), self.rng.choice(SIGNS).unwrap());
        texts.iter().map(|text| text.replace('A', a).replace('B', b).replace('N', &count).replace('?', sign)).collect()
    }
}
