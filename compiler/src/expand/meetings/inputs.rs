//! A duration or a frequency that meets the program's input, which may be in another unit.

use qre_text::{several, significant};
use qre_vm::format::Occasion;

use crate::diagnostic::{Code, Diagnostic};
use crate::expand::Expander;
use crate::expand::clocks::Blame;
use crate::expand::marks::{Mark, Measure};
use crate::ir::{Column, Hint, Shape};
use crate::limits::work;

impl Expander<'_> {
    /// For a duration or a frequency that meets a leaf of the input.
    pub(super) fn judge_input(&mut self, columns: &[Column], leaf: usize, mark: Mark, blame: Blame) {
        let (column, text, rate) = (&columns[leaf], self.sources.snippet(mark.span), self.ticks_a_second());
        let name = if column.name == "value" { "the input".to_owned() } else { format!("`{}`", column.name) };
        let amount = match mark.measure {
            Measure::Frequency => format!("{} cycles per {}", significant(mark.value, 3), self.tick_name()),
            _ => several(mark.value as u64, self.tick_name()),
        };
        let declared = if column.name == "value" {
            "main: duration -> …".to_owned()
        } else {
            format!("{}: duration", column.name)
        };
        let as_duration = format!(
            "declare {name} as a duration, as in `{declared}`, or as a `time` if it is a timestamp.\n\
             It is then an `int`, converted from the unit of its column"
        );
        let unit = match &column.scalar {
            Shape::Float(Some(unit)) => unit,
            Shape::Float(None) | Shape::Int => {
                let cell = columns[..leaf].iter().map(|column| column.len.unwrap_or(1)).sum();
                let at = self.sources.file_line_and_column(blame.place);
                let fact = format!("at {at} it meets `{text}`, which is {amount}");
                let mut occasions = vec![(Occasion::TimeUnit, as_duration)];
                if mark.measure == Measure::Frequency {
                    occasions.push((
                        Occasion::FrequencyUnit,
                        format!("compare it with a plain number, and not with `{text}`"),
                    ));
                }
                for (occasion, help) in occasions {
                    let hints = &mut self.clocks.clocking.hints;
                    if !work::each(&*hints).any(|hint| (hint.occasion, hint.cell) == (occasion, cell)) {
                        hints.push(Hint { occasion, cell, text: format!("{fact}\n{help}") });
                    }
                }
                return;
            }
            _ => return,
        };
        // How many ticks, or how many cycles in a tick, one of the input's unit is.
        let (size, measure) = match &**unit {
            "sample" | "samples" => return,
            "ns" => (1e-9 * rate, Measure::Duration),
            "us" | "µs" => (1e-6 * rate, Measure::Duration),
            "ms" => (1e-3 * rate, Measure::Duration),
            "s" => (rate, Measure::Duration),
            "min" => (60.0 * rate, Measure::Duration),
            "h" => (3600.0 * rate, Measure::Duration),
            "bpm" => (1.0 / 60.0 / rate, Measure::Frequency),
            "Hz" => (1.0 / rate, Measure::Frequency),
            "kHz" => (1e3 / rate, Measure::Frequency),
            _ => (f64::NAN, Measure::Plain),
        };
        if (size - 1.0).abs() < 1e-6 {
            return;
        }
        let plain = significant(mark.value / size, 4);
        let help = match (measure, mark.measure) {
            (Measure::Duration, _) => as_duration,
            (Measure::Frequency, Measure::Frequency) => {
                format!("compare it with the plain number `{plain:?}`, or multiply it by `1{unit}` first")
            }
            _ => format!("compare it with a plain number of {unit}"),
        };
        let title = format!("{name} is in {unit}, but `{text}` is {amount}");
        let said = format!("this is taken as {} {unit}", significant(mark.value, 3));
        let warning =
            self.labelled(Diagnostic::new(Code::InputUnit, title), mark, blame, said, &format!("it meets {name} here"));
        self.rate.warnings.entry(blame.place).or_insert(warning.help(help));
    }
}
