//! A bad argument stops the build with a message about that argument.

use qre_compiler::Style;

use crate::support::compile;

#[test]
fn bad_arguments_are_explained() {
    let cases = [
        ("float -> float = skip(-1)", "cannot be negative"),
        ("float -> float = take(0)", "items to take"),
        ("float -> float = every(0)", "a step of at least 1"),
        ("float -> float = debounce(0, 0.0)", "at least one item"),
        ("float -> float = cascade(0, map(abs))", "at least one stage"),
        ("float -> float = sliding.mean(0)", "a sliding window needs"),
        ("float -> float = sliding.median(-1)", "a sliding window needs"),
        ("bool -> bool = sliding.x_of_y(5, 4)", "between 1 and y"),
        ("float -> float = tumbling.max(0)", "a tumbling window needs"),
        ("float -> float = tumbling.median(0)", "a tumbling window needs"),
        ("bool -> bool = tumbling.x_of_y(0, 4)", "between 1 and y"),
        ("bool -> bool = temporal.historically_within(2, 3)", "near <= far"),
        ("float -> float = irregularity.irregularity(second: 0.0)", "longer than 0"),
        ("int -> spells.Spell = spells.in_a_row(0, |x| x > 0, 1, |x| x)", "at least one item"),
        ("float -> float = filter.lowpass(0.5)", "half the sampling rate"),
        ("float -> float = filter.highpass(0.1, order: 0)", "order must be at least 1"),
        ("float -> float = filter.bandpass(0.2, 0.1)", "low edge"),
        ("float -> float = filter.notch(0.6)", "a notch must lie"),
        ("float -> float = filter.notch(0.1, q: 0.0)", "a notch's width"),
        ("float -> float = filter.fir([1.0], step: 0)", "step must be at least 1"),
        ("float -> float = filter.fir(filter.lowpass_taps(0.1, 1))", "at least 3 taps"),
        ("float -> float = filter.fir(filter.highpass_taps(0.1, 10))", "odd number of taps"),
        ("float -> float = filter.decimate(0)", "factor must be at least 1"),
        ("float -> float = filter.decimate(2, lag: 0)", "lag must be at least 1"),
    ];
    for (definition, message) in cases {
        let built = compile(definition);
        let report = built.report.render(Style::Rich);
        let is_explained = report.lines().any(|line| line.starts_with("error") && line.contains(message));
        assert!(built.bytecode.is_none() && is_explained, "{definition}\n{report}");
    }
}
