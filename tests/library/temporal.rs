//! The temporal operators against their definitions by quantifiers.

use qre_compiler::Style;

use crate::support::{compile, flags, run};

const LENGTH: usize = 1500;
const OPERANDS: &str = "map(|x| x.p), map(|x| x.q)";
const FAR: &str = "\npub param far: int = 7 in 3..=1000";

/// Compares the three operators, given as source, with their definitions on the items from `far` to `near` back.
fn compare(once: &str, historically: &str, since: &str, far: usize, near: usize) {
    for seed in 0..4 {
        let (p, q) = (flags(seed, LENGTH), flags(seed + 100, LENGTH));
        let input: Vec<bool> = p.iter().zip(&q).flat_map(|(&p, &q)| [p, q]).collect();
        let lanes = format!("map(|x| x.p) >> lanes all {{ {once}, {historically} }}, {since}");
        let outputs =
            run(&format!("{{ p: bool, q: bool }} -> ((bool, bool), bool) = lanes all {{ {lanes} }}{FAR}"), &input);
        assert_eq!(outputs.len(), LENGTH);
        for (now, output) in outputs {
            let within = || now.saturating_sub(far)..(now + 1).saturating_sub(near);
            let expected =
                [within().any(|i| p[i]), within().all(|i| p[i]), within().any(|i| q[i] && (i + 1..=now).all(|j| p[j]))];
            assert_eq!(output, expected.map(Into::into), "{near} to {far} back from item {now}, seed {seed}");
        }
    }
}

#[test]
fn unbounded() {
    compare("temporal.once", "temporal.historically", &format!("temporal.since({OPERANDS})"), LENGTH, 0);
}

#[test]
fn bounded() {
    for (far, near) in [(0, 0), (1, 0), (1, 1), (7, 0), (7, 3), (7, 7), (90, 0), (90, 20)] {
        compare(
            &format!("temporal.once_within({far}, {near})"),
            &format!("temporal.historically_within({far}, {near})"),
            &format!("temporal.since_within({OPERANDS}, {far}, {near})"),
            far,
            near,
        );
    }
}

#[test]
fn the_far_bound_can_be_a_param_whose_whole_range_is_allowed() {
    let lanes = format!("temporal.since_within({OPERANDS}, far, 3)");
    compare("temporal.once_within(far, 3)", "temporal.historically_within(far, 3)", &lanes, 7, 3);
    let report = compile(&format!("bool -> bool = temporal.once_within(far, 4){FAR}")).report.render(Style::Plain);
    assert!(report.contains("this is false when `far = 3`"), "{report}");
}
