//! What a program does at the step where a question fails, in words.

use qre_text::counted;
use qre_vm::{Cell, StepError};

use super::trial::Moment;
use super::witness::{show, show_ticks};
use crate::Subject;

pub(super) struct Replay {
    /// A verb and what follows it, such as "outputs 3".
    pub(super) last: String,
    /// The latest output before that, and how long ago it was.
    pub(super) before: Option<String>,
}

impl Moment {
    /// The start of a sentence.
    pub(super) fn words(self, tick_rate: Option<f64>) -> String {
        match self {
            Self::Item => "On the last item".to_owned(),
            Self::Timer(time) => format!("At {} s, before the last item,", show_ticks(time, tick_rate)),
            Self::End(_) => "After the end of the input".to_owned(),
        }
    }
}

/// Runs `subject` on `items`, of which there is at least one, up to the `moment` of the failure.
pub(super) fn replay(subject: &Subject<'_>, params: &[(&str, Cell)], items: &[Vec<Cell>], moment: Moment) -> Replay {
    let (program, mut memory) = (subject.program(), Vec::new());
    let mut machine = subject.start(&mut memory);
    params.iter().for_each(|&(name, value)| _ = machine.set_param(name, value));
    // The latest step, and the latest output of any before it, each with the index of its item.
    let (mut last, mut before) = ((0, Ok(None)), None);
    let mut note = |index: usize, done: Result<Option<&[Cell]>, StepError>| {
        if let (index, Ok(Some(output))) =
            std::mem::replace(&mut last, (index, done.map(|it| it.map(<[Cell]>::to_vec))))
        {
            before = Some((index, output));
        }
    };
    for (index, item) in items.iter().enumerate() {
        let time = program.time_cell().map_or(i64::MIN, |cell| item[cell].int());
        let timer =
            if let Moment::Timer(time) = moment { Some(time).filter(|_| index + 1 == items.len()) } else { None };
        while machine.due().is_some_and(|due| due < timer.unwrap_or(time)) {
            note(index.saturating_sub(1), machine.wake());
        }
        match timer {
            None => note(index, machine.step(item)),
            Some(_) if machine.due() == timer => note(index, machine.wake()),
            Some(_) => note(index, Ok(None)),
        }
    }
    if let Moment::End(Ok(earlier) | Err(earlier)) = moment {
        (0..earlier).for_each(|_| note(items.len() - 1, machine.finish()));
        note(items.len() - 1, if matches!(moment, Moment::End(Ok(_))) { machine.finish() } else { Ok(None) });
    }
    let shown = |output: &[Cell]| show(program.output(), program.tick_rate(), output);
    Replay {
        before: before.map(|(index, output)| match last.0 - index {
            0 => shown(&output),
            count => format!("{}, {} earlier", shown(&output), counted(count, "item")),
        }),
        last: match last.1 {
            Ok(Some(output)) => format!("outputs {}", shown(&output)),
            Ok(None) => "outputs nothing".to_owned(),
            Err(_) => "stops for good".to_owned(),
        },
    }
}
