//! WFDB annotation files, such as `100.atr`, in the MIT format of `annot(5)`.
//!
//! A file is 16-bit little-endian words. Each has a code in its top six bits, and below them the samples since the
//! annotation before. Five codes instead carry a longer interval, or a field of the annotation before.

mod aha;
mod edf;
mod mark;
mod names;
mod reader;
mod writer;

pub use mark::{Mark, Marker};
pub use names::{CLASSES, FIBRILLATION, class_of, is_fibrillation, rhythm_label};
pub use reader::AnnotationReader;
pub use writer::AnnotationWriter;

const NORMAL: u8 = 1;
const NOTE: u8 = 22;
const RHYTHM: u8 = 28;
const FLUTTER_START: u8 = 32;
const FLUTTER_END: u8 = 33;
const SKIP: u8 = 59;
const NUM: u8 = 60;
const SUB: u8 = 61;
const CHN: u8 = 62;
const AUX: u8 = 63;
const DATA_BITS: u32 = 10;
/// How the note starts that gives the rate in which a file counts time.
const RESOLUTION: &str = "## time resolution:";

/// The standard mnemonics by code, with a space where there is none.
const SYMBOLS: &[u8] = b" NLRaVFJASEj/Q~ | sT*D\"=pB^t+u?![]en@xf()r";
/// What an enum's variant may call each code, since most mnemonics are no names.
#[rustfmt::skip]
const NAMES: [&str; SYMBOLS.len()] = [
    "", "Normal", "LeftBundle", "RightBundle", "Aberrated", "Ventricular", "Fusion", "Junctional", "Atrial",
    "Supraventricular", "VentricularEscape", "JunctionalEscape", "Paced", "Unclassified", "Noise", "", "Artifact", "",
    "StChange", "TChange", "Systole", "Diastole", "Comment", "Measurement", "PWave", "Bundle", "PacerSpike", "TWave",
    "RhythmChange", "UWave", "Learning", "FlutterWave", "FlutterStart", "FlutterEnd", "AtrialEscape",
    "SupraventricularEscape", "Link", "BlockedPWave", "PacedFusion", "WaveStart", "WaveEnd", "ROnT",
];
const BEATS: &str = "NLRaVFJASEj/QB?enfr";

/// A label on one instant of a recording.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// When, counted at [`AnnotationReader::rate`].
    pub sample: i64,
    /// What it marks, as numbered in WFDB's `ecgcodes.h`.
    pub code: u8,
    /// A refinement of the code, such as which signals a `~` marks as noisy.
    pub subtype: i8,
    /// The signal that it belongs to.
    pub channel: u8,
    /// A number whose meaning depends on the annotator.
    pub num: i8,
    /// Its text, such as the `(VT` of a rhythm change.
    pub aux: String,
}

impl Annotation {
    /// The standard mnemonic of its code, such as `N`, `V`, `+` or `[`.
    pub fn symbol(&self) -> Option<char> {
        SYMBOLS.get(usize::from(self.code)).map(|&symbol| char::from(symbol)).filter(|&symbol| symbol != ' ')
    }

    /// A word for its code, such as `Normal`, `Ventricular` or `RhythmChange`, or else one such as `Code42`.
    pub fn name(&self) -> String {
        let name = NAMES.get(usize::from(self.code)).filter(|name| !name.is_empty());
        name.map_or_else(|| format!("Code{}", self.code), |&name| name.to_owned())
    }

    /// Whether it marks a heartbeat. A flutter wave (`!`) does not.
    pub fn is_beat(&self) -> bool {
        self.symbol().is_some_and(|symbol| BEATS.contains(symbol))
    }

    /// The rhythm that starts here, such as `VT` or `AFIB`.
    pub fn rhythm(&self) -> Option<&str> {
        self.aux.strip_prefix('(').filter(|_| self.code == RHYTHM)
    }
}
