//! Pictures of what programs saw and said: a page to explore, or an SVG of a span.
//!
//! Each program's run adds a `layer` to one `figure`, which `page` or `svg` draws.

mod figure;
mod labels;
mod layer;
mod packed;
mod page;
mod spectrogram;
mod svg;
mod timeline;
mod trace;

use std::path::{Path, PathBuf};

use qre_machine::{Error, Output, Position, Result, Runner, rate_needed};
use qre_recordings::{AnnotationReader, FileKind, Items};
use qre_text::counted;
use qre_vm::Program;

use crate::score::Reference;
use figure::{Beats, Figure, INK, Row};
use layer::{Marks, Numbers, Signal, is_detector};
use timeline::{Pace, Timeline};

/// The most bytes of data in a plot, which give a page that browsers still open.
const MAX_BYTES: usize = 1 << 28;
/// The most samples of the signal. At the four or five bits that one of an ECG takes, no more would fit.
const MAX_SAMPLES: u64 = 1 << 29;
/// The seconds for which a program runs on after the span, since its outputs about the span may come late.
const RUN_ON: f64 = 60.0;
/// The ticks in a second, for events that have no other rate.
const TICK_RATE: f64 = 1e6;

/// How a program's outputs are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// In a panel if it outputs floats or arrays and neither an `at` nor a rhythm, and otherwise as a detector.
    Auto,
    /// As a row of beats, with their kinds and errors, and a row for each verdict.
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
    /// That of the first program, once it has run.
    first: Option<Timeline>,
    bytes: usize,
}

enum Layer {
    Marks(Marks),
    Numbers(Numbers),
}

impl Layer {
    fn observe(&mut self, output: &Output<'_>, timeline: &Timeline) {
        match self {
            Self::Marks(marks) => marks.observe(output, timeline),
            Self::Numbers(numbers) => numbers.observe(output, timeline),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Marks(marks) => marks.bytes(),
            Self::Numbers(numbers) => numbers.bytes(),
        }
    }
}

impl Plot {
    /// An empty plot of the recording at this path.
    pub fn new(title: &str, recording: &Path, options: PlotOptions) -> Self {
        let mut figure = Figure::default();
        figure.title = title.to_owned();
        Self { recording: recording.to_owned(), options, figure, first: None, bytes: 0 }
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
        let is_first = self.first.is_none();
        let timeline = self.timeline(&items, Pace::of(&items, program))?;
        let mut timeline = timeline.dated_by(program, &items);
        let reference = self.reference(&timeline)?;
        reference
            .iter()
            .filter_map(|it| it.warning.clone())
            .filter(|_| is_first)
            .for_each(|warning| items.warn(warning));
        let mut signal = is_first.then(|| self.signal(Some(program), &items, &timeline)).transpose()?;
        let is_overlay = role == Role::Overlay;
        let mut layer = if role == Role::Detector || (role == Role::Auto && is_detector(program)) {
            let window = self.options.window * timeline.view.rate;
            Layer::Marks(Marks::new(program, &items, self.figure.next_color(), window))
        } else {
            Layer::Numbers(Numbers::new(name, program, is_overlay, &timeline.view, &mut self.figure)?)
        };

        let end = timeline.view.samples.end;
        let last = items.rate().map_or(i64::MAX, |rate| end.saturating_add((RUN_ON * rate) as i64));
        let (mut bytes, mut has_ended) = (0, false);
        while !has_ended {
            let block = items.next_block()?;
            if block.is_some_and(|block| block.first() as i64 > last) {
                break;
            }
            has_ended = block.is_none();
            block.into_iter().for_each(|block| timeline.observe(block));
            signal.iter_mut().zip(block).for_each(|(signal, block)| signal.observe(block, &timeline));
            let sink = |output: &Output<'_>| layer.observe(output, &timeline);
            match block {
                Some(block) => runner.feed(block, sink)?,
                None => runner.finish(sink)?,
            }
            bytes = signal.as_ref().map_or(0, Signal::bytes) + layer.bytes();
            self.check_size(bytes)?;
        }
        self.bytes += bytes;
        self.end(&mut timeline, &mut items)?;

        let view = &timeline.view;
        if let Some(signal) = signal {
            self.figure.add_rows(reference.iter().flat_map(|reference| layer::reference_rows(reference, view)));
            self.draw_input(signal, &timeline)?;
        }
        match layer {
            Layer::Marks(marks) => self.figure.add_rows(marks.finish(name, view, reference.as_ref())),
            Layer::Numbers(numbers) => numbers.finish(is_overlay, view, &mut self.figure.panels),
        }
        self.first.get_or_insert(timeline);
        Ok(())
    }

    /// Draws one more channel of the recording, such as a second lead. `items` come from
    /// [`Recording::signal`](qre_recordings::Recording::signal). Call it after the first [`add`](Self::add).
    pub fn add_signal(&mut self, mut items: Items) -> Result<()> {
        if self.first.is_none() {
            return Err(Error::usage("a plot needs a program before a further signal"));
        }
        let mut timeline = self.timeline(&items, Pace::of_signal(&items))?;
        let mut signal = self.signal(None, &items, &timeline)?;
        while let Some(block) = items.next_block()? {
            timeline.observe(block);
            if timeline.of_item(block.first() as i64) >= timeline.view.samples.end {
                break;
            }
            signal.observe(block, &timeline);
            self.check_size(signal.bytes())?;
        }
        self.bytes += signal.bytes();
        self.end(&mut timeline, &mut items)?;
        self.figure.add_channels(signal.traces());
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

    /// A later run shows the same times as the first, though it may read channels of another rate.
    fn timeline(&self, items: &Items, pace: Pace) -> Result<Timeline> {
        let rate = match pace {
            Pace::Sampled | Pace::Unknown => items.rate(),
            Pace::Timed | Pace::Intervals(_) => self.label_rate().or(items.tick_rate()).or(Some(TICK_RATE)),
        };
        let Some(first) = &self.first else { return Timeline::new(pace, rate, [self.options.from, self.options.to]) };
        if pace == Pace::Unknown || first.pace == Pace::Unknown {
            return Ok(first.alike());
        }
        Timeline::new(
            pace,
            rate,
            [self.figure.span.start, self.figure.span.end].map(|end| Some(Position::Seconds(end))),
        )
    }

    /// The rate of the record, if the recording is an annotation file.
    fn label_rate(&self) -> Option<f64> {
        let are_labels = self.recording.is_file() && FileKind::of(&self.recording) == FileKind::Annotations;
        are_labels.then(|| AnnotationReader::with_header(&self.recording).ok()?.rate())?
    }

    fn reference(&self, timeline: &Timeline) -> Result<Option<Reference>> {
        let Some(annotator) = &self.options.annotator else { return Ok(None) };
        // Labels that state no rate count samples, so the axis must too.
        let rate = timeline.view.rate;
        let states_rate =
            || AnnotationReader::of_recording(&self.recording, annotator).map(|file| file.rate().is_some());
        match timeline.pace {
            Pace::Sampled => {}
            Pace::Timed | Pace::Intervals(_) if rate != TICK_RATE || states_rate()? => {}
            _ => return Err(rate_needed("drawing the reference labels")),
        }
        Reference::read(&self.recording, annotator, rate).map(Some)
    }

    /// Refuses at once a signal that is known to be too long.
    fn signal(&self, program: Option<&Program<'_>>, items: &Items, timeline: &Timeline) -> Result<Signal> {
        let (signal, shown) = (Signal::new(program, items, timeline), &timeline.view.samples);
        let expected = items.expected_items().unwrap_or(0).min(shown.end as u64).saturating_sub(shown.start as u64);
        if expected.saturating_mul(signal.channels() as u64) > MAX_SAMPLES {
            return Err(self.too_large(&format!("{MAX_SAMPLES} samples")));
        }
        Ok(signal)
    }

    /// Ends a run, which must have reached the span.
    fn end(&self, timeline: &mut Timeline, items: &mut Items) -> Result<()> {
        let length = items.finish_early();
        timeline.finish(length);
        let (shown, length) = (&timeline.view.samples, counted(length, "sample"));
        let cause = match timeline.pace {
            _ if !shown.is_empty() => return Ok(()),
            Pace::Sampled | Pace::Unknown => {
                format!("the plot would start at sample {}, but it has {length}", shown.start)
            }
            _ => format!("none of its {length} is in the span to plot"),
        };
        Err(Error::at(&self.figure.title, cause))
    }

    /// Draws what the first program read. Labels and intervals stand for beats, which get a row.
    fn draw_input(&mut self, signal: Signal, timeline: &Timeline) -> Result<()> {
        let (figure, view) = (&mut self.figure, &timeline.view);
        figure.has_seconds = timeline.pace != Pace::Unknown;
        figure.span = view.samples.start as f64 / view.rate..view.samples.end as f64 / view.rate;
        match self.recording.extension().and_then(|name| name.to_str()).filter(|_| timeline.are_labels) {
            Some(annotator) => {
                let labels = Reference::read(&self.recording, annotator, view.rate)?;
                figure.add_channels([layer::intervals(&labels, view)]);
                if self.options.annotator.as_ref().is_none_or(|name| name.trim_start_matches('.') != annotator) {
                    figure.add_rows(layer::beat_row("input", &labels.beats, view));
                }
            }
            None => figure.add_channels(signal.traces()),
        }
        if let Pace::Intervals(_) = timeline.pace {
            let shown = [0].iter().chain(&timeline.events).filter(|place| view.samples.contains(place));
            let beats = Beats { times: shown.map(|&place| place as f64 / view.rate).collect(), ..Beats::default() };
            figure.add_rows([Row { name: "input".into(), color: INK, beats: Some(beats), ..Row::default() }]);
        }
        Ok(())
    }

    fn check_size(&self, more: usize) -> Result<()> {
        if self.bytes + more > MAX_BYTES { Err(self.too_large(&format!("{} MiB", MAX_BYTES >> 20))) } else { Ok(()) }
    }

    fn too_large(&self, limit: &str) -> Error {
        let cause = format!("the plot would hold more than {limit}, which is the limit");
        Error::at(&self.figure.title, cause).with_help("choose a shorter span with --from and --to")
    }
}
