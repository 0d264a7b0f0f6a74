//! The results of a QRE program, for people and for other programs: rows, scores, plots and traces.

mod joined;
mod output;
mod plot;
mod score;
mod trace;

pub use joined::{HeldRows, JoinedRows};
pub use output::{OutputFormat, RowWriter};
pub use plot::{Plot, PlotOptions, Role};
pub use score::{
    BeatOptions, EpisodeOptions, IntervalReader, RecordLabels, Score, ScoreFormat, ScoreOptions, Scoreboard, Sweep,
    score,
};
pub use trace::{TraceFormat, TraceOptions, TraceSpan, Tracer};
