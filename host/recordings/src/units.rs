//! Conversion between units that differ by a metric prefix.

/// Multiplication by a power of ten, rounded once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    times: f64,
    over: f64,
}

impl Conversion {
    pub(crate) const NONE: Self = Self { times: 1.0, over: 1.0 };

    /// How to express in `to` a value that is in `from`, if they measure the same thing.
    pub(crate) fn between(from: &str, to: &str) -> Option<Self> {
        if from == to {
            return Some(Self::NONE);
        }
        let Some(((from_power, from_base), (to_power, to_base))) = parse(from).zip(parse(to)) else {
            return from.eq_ignore_ascii_case(to).then_some(Self::NONE);
        };
        let power = |power: i32| 10f64.powi(power.max(0));
        (from_base == to_base).then(|| Self { times: power(from_power - to_power), over: power(to_power - from_power) })
    }

    #[inline]
    pub(crate) fn apply(self, value: f64) -> f64 {
        value * self.times / self.over
    }
}

/// A unit's power of ten and its base.
fn parse(unit: &str) -> Option<(i32, &'static str)> {
    const BASES: [(&str, &[&str]); 5] =
        [("V", &["v", "volt", "volts", "в", "伏"]), ("A", &["a"]), ("s", &["s"]), ("Pa", &["pa"]), ("g", &["g"])];
    // Files write `MV` and `UV` in capitals, and none of them means megavolts.
    const PREFIXES: [(i32, &[&str]); 5] = [
        (0, &[""]),
        (3, &["k"]),
        (-3, &["m", "milli", "м", "毫"]),
        (-6, &["u", "µ", "μ", "mc", "micro", "mikro", "мк", "微"]),
        (-9, &["n", "nano"]),
    ];
    let unit = unit.to_lowercase().replace(char::is_whitespace, "");
    BASES.iter().find_map(|&(base, spellings)| {
        let prefixes = spellings.iter().filter_map(|spelling| unit.strip_suffix(spelling));
        let mut powers = prefixes.filter_map(|prefix| PREFIXES.iter().find(|(_, known)| known.contains(&prefix)));
        powers.next().map(|&(power, _)| (power, base))
    })
}

pub(crate) fn is_voltage(unit: &str) -> bool {
    parse(unit).is_some_and(|(_, base)| base == "V")
}

#[test]
fn prefixes_convert_and_other_units_do_not() {
    let convert = |value, from, to| Conversion::between(from, to).map(|conversion| conversion.apply(value));
    assert_eq!(convert(145.0, "µV", "mV"), Some(0.145));
    assert_eq!(convert(145.0, "UV", "mV"), Some(0.145));
    assert_eq!(convert(145.0, "micro volts", "mV"), Some(0.145));
    assert_eq!(convert(0.5, "Volts", "mV"), Some(500.0));
    assert_eq!(convert(80.0, "mmhg", "mmHg"), Some(80.0));
    assert_eq!(convert(80.0, "mmHg", "mV"), None);
    assert_eq!(convert(1.0, "mA", "mV"), None);
}
