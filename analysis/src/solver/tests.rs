use qre_vm::Precision;
use qre_vm::isa::Op;

use super::*;

const FLOATS: [f64; 12] =
    [0.0, -0.0, f64::NAN, f64::INFINITY, -1e308, 5e-324, 0.1, -2.5, 1.0, 0.5, 9223372036854775808.0, 16777217.0];
const INTS: [i64; 9] = [0, 1, -1, 7, -3, 64, i64::MIN, i64::MAX, (1 << 60) + (1 << 36) + 1];

#[test]
fn a_solver_computes_each_instruction_as_the_vm_does() {
    use Scalar::*;
    let Ok(solver) = Solver::named("z3") else {
        return assert!(std::env::var_os("QRE_NEEDS_SOLVER").is_none(), "z3 is not on PATH");
    };
    let (mut terms, mut first, mut cases) = (Terms::new(usize::MAX), Vec::new(), Vec::new());
    for precision in [Precision::Double, Precision::Single] {
        for &op in Scalar::ALL.iter().filter(|op| ![Exp, Ln, Sin, Cos, Atan, Pow].contains(op)) {
            let ([from, to], pops) = (precision.of_floats(op), usize::from(Op::from(op).basic().pops));
            if precision == Precision::Single && Op::from(op).floats() == (false, false) {
                continue;
            }
            let values = from.map_or(INTS.map(Cell::from).to_vec(), |from| FLOATS.map(|it| from.cell(it)).to_vec());
            for (index, (&a, &b)) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))).enumerate() {
                let mut operand = |value: Cell, is_known: bool| {
                    let constant = terms.constant(value);
                    first.extend((!first.contains(&constant)).then_some(constant));
                    let cell = first.iter().position(|&it| it == constant).unwrap();
                    if is_known { constant } else { terms.unknown(Name::State(cell)) }
                };
                let [x, y] = [operand(a, pops == 2 && index % 5 == 0), operand(b, pops == 2 && index % 5 == 1)];
                if pops == 2 || a == b {
                    let expected = precision.apply(op.into(), &[a, b][..pops]).unwrap();
                    cases.push((terms.apply(op, precision, x, y), expected, to, format!("{op:?} {a:x?} {b:x?}")));
                }
            }
        }
    }
    let (no, none) = (Term::FALSE, Vec::new);
    let step = Step { inputs: none(), params: none(), next: none(), goes_on: no, triggers: no, fails: no };
    let (transition, freed) = (Transition { terms, first, step, ranges: none() }, FxHashSet::default());
    let wanted: Vec<_> = cases.iter().map(|case| (1, case.0)).collect();
    let script = Script::new(&transition, true, &freed).finish(&wanted).unwrap();
    // Left to itself, z3 builds a circuit for each of these before it notices that the operands are known.
    let script =
        script.replace("(check-sat)", "(check-sat-using (then simplify propagate-values solve-eqs simplify smt))");
    let Ok(Reply::Possible(values)) = solver.ask(script, wanted.len(), Duration::from_secs(300)) else {
        panic!("z3 gave no values")
    };
    for ((_, expected, float, case), value) in cases.iter().zip(values) {
        let are_nan = float.is_some_and(|it| it.value(value).is_nan() && it.value(*expected).is_nan());
        assert!(value == *expected || are_nan, "z3 gives {value:x?} for {case}");
    }
}
