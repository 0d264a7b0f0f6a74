//! Runs a compiled `test` on the VM, and reports the first difference.

use qre_text::counted;
use qre_vm::{Cell, Machine, StepError};

use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::expand::Expected;
use crate::ir::{Kind, Program};
use crate::limits::TEST_STEPS;
use crate::syntax::ast::{Ast, Expr, ExprId, Test};

pub(crate) fn run(test: &Test, ast: &Ast, program: &Program, bytecode: &[u8], expected: &Expected) -> Fallible<()> {
    let failure = |span, label: String| {
        Box::new(Diagnostic::new(Code::TestFailed, format!("the test {} failed", test.title.text)).label(span, label))
    };
    // The element itself if the array is written out, or else the array.
    let element = |array: ExprId, index: usize| match &ast[array].kind {
        Expr::Array(elements) => ast[elements.get(index).copied().unwrap_or(array)].span,
        _ => ast[array].span,
    };
    let loaded = qre_vm::Program::load(bytecode).map_err(|error| failure(test.title.span, error.to_string()))?;
    let each = u64::from(loaded.bounds().steps).max(1);
    let steps = each * (expected.items.len() as u64 + u64::from(loaded.linger()));
    if steps > TEST_STEPS {
        let title = format!("this test can take {steps} steps, and the limit is {TEST_STEPS}");
        let error = Diagnostic::new(Code::Limit, title).label(ast[test.input].span, "over these items");
        return Err(error.help("test it on fewer items, or run it on a recording with `qrec run`").into());
    }
    let mut spare = (TEST_STEPS - steps) / each + 1;
    let (outputs, error) = execute(&loaded, &expected.items, expected.outputs.len() + 1, &mut spare);
    if spare == 0 {
        let title = format!("this test wakes the program so often that it can take more than {TEST_STEPS} steps");
        return Err(Diagnostic::new(Code::Limit, title).label(ast[test.input].span, "between these items").into());
    }

    let kinds: Vec<_> = program.output.sorts().iter().flat_map(|sort| vec![sort.kind; sort.len as usize]).collect();
    let is_close = |(kind, (a, b)): (&Kind, (&Cell, &Cell))| match (kind, a.float(), b.float()) {
        (Kind::Float, a, b) => a == b || (a - b).abs() <= expected.within || a.is_nan() && b.is_nan(),
        _ => a == b,
    };
    let show = |cells: &[Cell]| program.output.show_cells(cells);
    for (index, (item, found)) in outputs.iter().enumerate() {
        let gave = format!("item {item} gave {}", show(found));
        let Some(wanted) = expected.outputs.get(index) else {
            return Err(failure(
                ast[test.output].span,
                format!("expected {}, but then {gave}", counted(index, "output")),
            ));
        };
        if !kinds.iter().zip(found.iter().zip(wanted)).all(is_close) {
            return Err(failure(
                element(test.output, index),
                format!("output {index} should be {}, but {gave}", show(wanted)),
            ));
        }
        if let Some((at, _)) =
            test.at.zip(expected.at.as_ref()).filter(|(_, items)| items.get(index) != Some(&Cell(*item)))
        {
            return Err(failure(element(at, index), format!("output {index} came at item {item}")));
        }
    }
    let count = counted(outputs.len(), "output");
    match (error, expected.outputs.get(outputs.len()), test.at.zip(expected.at.as_ref())) {
        (Some(StepError::Stopped { sample: item, .. }), ..) => {
            Err(failure(element(test.input, item as usize), format!("the stream stopped for good at item {item}")))
        }
        (Some(StepError::Backwards { sample: item, .. }), ..) => {
            Err(failure(element(test.input, item as usize), format!("time runs backwards at item {item}")))
        }
        (_, Some(wanted), _) => Err(failure(
            element(test.output, outputs.len()),
            format!("expected {} next, but the input ended after {count}", show(wanted)),
        )),
        (.., Some((at, items))) if items.len() > outputs.len() => {
            Err(failure(ast[at].span, format!("this lists more items than the {count}")))
        }
        _ => Ok(()),
    }
}

/// The first outputs, up to `most`, each with its item, and what ended the run early.
///
/// Each step that is not for an item is taken from `spare`, and the run ends when there are none left.
fn execute(
    program: &qre_vm::Program<'_>,
    items: &[Vec<Cell>],
    most: usize,
    spare: &mut u64,
) -> (Vec<(u64, Vec<Cell>)>, Option<StepError>) {
    let (mut memory, mut outputs) = (vec![Cell::ZERO; program.memory_cells()], Vec::new());
    let mut machine = Machine::new(program, &mut memory).expect("the memory has the program's size");
    let mut run = || {
        for (index, item) in (0..).zip(items) {
            let time = program.time_cell().map_or(i64::MIN, |cell| item[cell].int());
            while machine.due().is_some_and(|due| due < time) && outputs.len() < most && *spare > 0 {
                outputs.extend(machine.wake()?.map(|cells| (index - 1, cells.to_vec())));
                *spare -= 1;
            }
            if outputs.len() == most || *spare == 0 {
                return Ok(());
            }
            outputs.extend(machine.step(item)?.map(|cells| (index, cells.to_vec())));
        }
        while outputs.len() < most
            && let Some(cells) = machine.finish()?
        {
            outputs.push((items.len() as u64 - 1, cells.to_vec()));
        }
        Ok(())
    };
    let error = run().err();
    (outputs, error)
}
