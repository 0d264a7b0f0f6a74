//! Pictures of what programs saw and said: a page to explore, or an SVG of a span.
//!
//! Each program's run adds a `layer` to one `figure`, which `page` or `svg` draws.

mod figure;
mod layer;
mod page;
mod spectrogram;
mod svg;

use std::path::{Path, PathBuf};

use qre_machine::{Error, Output, Position, Result, Runner, rate_needed};
use qre_recordings::{Items, Mark, Marker};
use qre_text::counted;
use qre_vm::{Kind, Program};

use crate::score::Reference;
use figure::Figure;
use layer::{Marks, Numbers, Signal, View};

/// The most values in a plot: a day of one signal at 360 Hz, and a page that browsers still open.
const MAX_VALUES: usize = 1 << 25;
/// The seconds for which a program runs on after the span, since its outputs about the span may come late.
const RUN_ON: f64 = 60.0;

/// How a program's outputs are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// In a panel if it outputs floats or arrays and neither an `at` nor a rhythm, and otherwise as a detector.
    Auto,
    /// As a row of beats, with their errors, or of rhythms.
    Detector,
    /// Numbers on axes of their own, and arrays as spectrograms.
    Panel,
    /// Numbers on the axes of the signal.
    Overlay,
}

/// What to plot.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The first item to show. Programs run from the start of the recording all the same.
    pub from: Option<Position>,
    /// The item to show up to.
    pub to: Option<Position>,
    /// The extension of the reference annotation file, if there is one.
    pub annotator: Option<String>,
    /// The seconds by which a detection may be off its beat.
    pub window: f64,
}

/// A plot of one recording.
#[derive(Debug)]
pub struct Plot {
    recording: PathBuf,
    options: PlotOptions,
    figure: Figure,
    size: usize,
}

enum Layer {
    Marks(Marks),
    Numbers(Numbers),
}

impl Plot {
    /// An empty plot of the recording at this path.
    pub fn new(title: &str, recording: &Path, options: PlotOptions) -> Self {
        let mut figure = Figure::default();
        figure.title = title.to_owned();
        Self { recording: recording.to_owned(), options, figure, size: 0 }
    }

    /// Runs a program on `items` and draws its outputs under `name`. The first program's input is drawn as the signal.
    pub fn add(
        &mut self,
        name: &str,
        role: Role,
        program: &Program<'_>,
        mut runner: Runner<'_>,
        mut items: Items,
    ) -> Result<()> {
        let is_first = self.figure.panels.is_empty();
        let mut view = self.view(&items, is_first)?;
        let reference = self.options.annotator.as_ref().map(|name| Reference::read(&self.recording, name, view.rate));
        let reference = reference.transpose()?;
        let mut signal = is_first.then(|| Signal::new(program.input(), &items, &view));
        let expected = (items.expected_items().unwrap_or(0) as i64).min(view.samples.end) - view.samples.start;
        self.check_size((expected.max(0) as usize).saturating_mul(signal.as_ref().map_or(0, Signal::channels)))?;
        let is_overlay = role == Role::Overlay;
        let mut layer = if role == Role::Detector || (role == Role::Auto && is_detector(program)) {
            Layer::Marks(Marks::new(Marker::of(program), self.figure.next_color()))
        } else {
            Layer::Numbers(Numbers::new(name, program, is_overlay, &view, &mut self.figure)?)
        };

        let window = self.options.window * view.rate;
        let reach = (2.0 * window).ceil() as i64;
        let kept = view.samples.start.saturating_sub(reach)..view.samples.end.saturating_add(reach);
        let last = items.rate().map_or(i64::MAX, |rate| view.samples.end.saturating_add((RUN_ON * rate) as i64));
        let (mut size, mut has_ended) = (0, false);
        while !has_ended {
            let block = items.next_block()?;
            if block.is_some_and(|block| block.first() as i64 > last) {
                break;
            }
            has_ended = block.is_none();
            let mut run = |sink: &mut dyn FnMut(&Output<'_>)| match block {
                Some(block) => runner.feed(block, sink),
                None => runner.finish(sink),
            };
            signal.iter_mut().zip(block).for_each(|(signal, block)| signal.observe(block, &view));
            size = signal.as_ref().map_or(0, Signal::size);
            size += match &mut layer {
                Layer::Marks(marks) => run(&mut |output| marks.observe(output, &kept)).map(|()| marks.size())?,
                Layer::Numbers(numbers) => {
                    run(&mut |output| numbers.observe(output, &view)).map(|()| numbers.size())?
                }
            };
            self.check_size(size)?;
        }
        self.size += size;
        let length = items.finish_early();
        view.samples.end = view.samples.end.min(length as i64);
        if view.samples.is_empty() {
            let cause = format!(
                "the plot would start at sample {}, but it has {}",
                view.samples.start,
                counted(length, "sample")
            );
            return Err(Error::at(&self.figure.title, cause));
        }

        let figure = &mut self.figure;
        if let Some(signal) = signal {
            figure.has_rate = items.rate().is_some();
            figure.span = view.samples.start as f64 / view.rate..view.samples.end as f64 / view.rate;
            figure.panels.extend(signal.panels());
            figure.rows.extend(reference.iter().flat_map(|reference| view.reference_rows(reference)));
        }
        match layer {
            Layer::Marks(marks) => figure.rows.push(marks.finish(name, &view, reference.as_ref(), window)),
            Layer::Numbers(numbers) => numbers.finish(is_overlay, &view, &mut figure.panels),
        }
        Ok(())
    }

    /// A page that needs no other file and no network.
    pub fn html(&self) -> String {
        page::render(&self.figure)
    }

    /// A still picture.
    pub fn svg(&self) -> Result<String> {
        svg::render(&self.figure).map_err(|error| Error::new(format!("cannot draw the plot: {error}")))
    }

    /// A later program shows the same times as the first, though it may read channels of another rate.
    fn view(&self, items: &Items, is_first: bool) -> Result<View> {
        let rate = items.rate().filter(|_| is_first || self.figure.has_rate);
        if rate.is_none() && self.options.annotator.is_some() {
            return Err(rate_needed("drawing the reference labels"));
        }
        let (from, to) = match &self.figure.span {
            _ if is_first => (self.options.from, self.options.to),
            span => (Some(Position::Seconds(span.start)), Some(Position::Seconds(span.end))),
        };
        let rate_or_one = rate.or((!is_first).then_some(1.0));
        let sample = |place: Position| place.sample(rate_or_one).map(|sample| sample.min(i64::MAX as u64) as i64);
        let samples = from.map_or(Ok(0), sample)?..to.map_or(Ok(i64::MAX), sample)?;
        if samples.is_empty() {
            return Err(Error::usage(format!(
                "--from is sample {}, not before --to at sample {}",
                samples.start, samples.end
            )));
        }
        Ok(View { samples, rate: rate.unwrap_or(1.0) })
    }

    fn check_size(&self, more: usize) -> Result<()> {
        if self.size.saturating_add(more) <= MAX_VALUES {
            return Ok(());
        }
        let cause = format!("the plot would hold more than {MAX_VALUES} values, which is the limit");
        Err(Error::at(&self.figure.title, cause).with_help("choose a shorter span with --from and --to"))
    }
}

fn is_detector(program: &Program<'_>) -> bool {
    let marker = Marker::of(program);
    let has_numbers = program.output().fields().any(|field| field.kind == Kind::Float || field.len.is_some());
    marker.at.is_some() || matches!(marker.mark, Mark::Rhythm(..)) || !has_numbers
}
