//! Writes a program's outputs as annotations.

use std::path::Path;

use qre_machine::{Error, Output, Result};
use qre_vm::Program;

use super::{
    AUX, DATA_BITS, FLUTTER_END, FLUTTER_START, Mark, Marker, NOTE, RESOLUTION, RHYTHM, SKIP, is_fibrillation,
    rhythm_label,
};
use crate::Items;
use crate::files::AtomicFile;

/// The greatest sample. Longer intervals take a word for every 2³¹ samples, so a stray value would fill the disk.
const MAX_SAMPLE: i64 = 1 << 40;

/// An annotation file in the making. It replaces its path when it is [finished](Self::finish).
///
/// An output with an enum called `rhythm`, or that is an enum, becomes a rhythm change (`+`) under WFDB's name for it,
/// such as `(AFIB`. Ventricular flutter and fibrillation are also put between `[` and `]`. Any other output is a beat of
/// its `kind`, or else `N`, unless it is the bool `false`. It is placed at its field `at`, or else at its sample.
#[derive(Debug)]
pub struct AnnotationWriter {
    file: AtomicFile,
    marker: Marker,
    /// The variant of the last change of rhythm.
    rhythm: String,
    last: i64,
    failure: Option<Error>,
}

impl AnnotationWriter {
    /// Starts a file for the outputs of `program`, whose input has `rate`.
    pub fn create(path: &Path, program: &Program<'_>, rate: Option<f64>) -> Result<Self> {
        let mut writer = Self {
            file: AtomicFile::create(path)?,
            marker: Marker::of(program),
            rhythm: String::new(),
            last: 0,
            failure: None,
        };
        if let Some(rate) = rate {
            writer.annotate(0, NOTE, format!("{RESOLUTION} {rate}").as_bytes());
        }
        Ok(writer)
    }

    /// Starts a file for the outputs of `program` on `items`. If those are events, the file counts ticks.
    pub fn for_items(path: &Path, program: &Program<'_>, items: &Items) -> Result<Self> {
        let mut writer = Self::create(path, program, items.tick_rate())?;
        writer.marker = Marker::on(program, items)?;
        if writer.marker.needs_times() && !items.has_times() {
            let error = Error::usage("--annotate cannot place the outputs, because the input has no times");
            return Err(error.with_help("give the output an `int` called `at`, which is its sample"));
        }
        Ok(writer)
    }

    /// Adds an output's annotation. A failure is reported by [`finish`](Self::finish).
    pub fn write(&mut self, output: &Output<'_>) {
        if let Err(error) = self.try_write(output) {
            self.failure.get_or_insert(error);
        }
    }

    fn try_write(&mut self, output: &Output<'_>) -> Result<()> {
        let sample = match self.marker.mark {
            Mark::Rhythm(..) => Some(self.marker.date(output, self.last)?),
            _ => self.marker.place(output),
        };
        match (sample, &self.marker.mark) {
            (None, _) => {}
            (Some(sample), _) if !(0..=MAX_SAMPLE).contains(&sample) => {
                let message =
                    format!("cannot annotate the output at sample {}: it is placed at {sample}", output.sample);
                return Err(Error::new(message).with_help("`at` must be a sample's index"));
            }
            (Some(sample), Mark::Rhythm(cell, kind)) => self.change_rhythm(sample, kind.show(output.cells[*cell])),
            (Some(sample), _) => self.annotate(sample, self.marker.code(output), b""),
        }
        Ok(())
    }

    fn change_rhythm(&mut self, sample: i64, variant: String) {
        if variant == self.rhythm {
            return;
        }
        let (was_in, is_in) = (is_fibrillation(&self.rhythm), is_fibrillation(&variant));
        if was_in && !is_in {
            self.annotate(sample, FLUTTER_END, b"");
        }
        self.annotate(sample, RHYTHM, format!("({}", rhythm_label(&variant).unwrap_or(&variant)).as_bytes());
        if is_in && !was_in {
            self.annotate(sample, FLUTTER_START, b"");
        }
        self.rhythm = variant;
    }

    /// Ends the file and puts it in place.
    pub fn finish(mut self) -> Result<()> {
        self.word(0, 0);
        self.failure.map_or_else(|| self.file.commit(), Err)
    }

    fn annotate(&mut self, sample: i64, code: u8, text: &[u8]) {
        let mut interval = sample - std::mem::replace(&mut self.last, sample);
        while !(0..1 << DATA_BITS).contains(&interval) {
            let skip = interval.clamp(i32::MIN.into(), i32::MAX.into());
            let mut bytes = (skip as i32).to_le_bytes();
            bytes.rotate_left(2);
            self.word(SKIP, 0);
            self.file.write(&bytes);
            interval -= skip;
        }
        self.word(code, interval as u16);
        if !text.is_empty() {
            let text = &text[..text.len().min(255)];
            self.word(AUX, text.len() as u16);
            self.file.write(text);
            self.file.write(&[0][..text.len() % 2]);
        }
    }

    fn word(&mut self, code: u8, data: u16) {
        self.file.write(&(u16::from(code) << DATA_BITS | data).to_le_bytes());
    }
}
