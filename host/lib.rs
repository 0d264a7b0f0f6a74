//! What surrounds the QRE virtual machine on a computer, under one name.
//!
//! | to | start from | its own crate | feature |
//! |---|---|---|---|
//! | run a program on values of your own | [`Machine`] | `qre-machine` | |
//! | run it as machine code | [`Engine`] | `qre-native` | `native` |
//! | run it on a file | [`Recording`] | `qre-recordings` | `recordings` |
//! | read gzip, zstd, `.npz`, MATLAB and Parquet too | | | `containers` |
//! | write, score, plot or trace its results | [`RowWriter`], [`score`], [`Plot`], [`Tracer`] | `qre-reports` | `reports` |
//!
//! Every feature but `containers` is on by default.

pub use qre_machine::{
    Block, Bytecode, Engine, Error, Fields, FromField, Item, Machine, Missing, Notice, Output, Position, Result, Row,
    Runner, Value, column_names, parse_duration, parse_param, parse_rate, parse_time_unit, parse_value,
    show_param_in_unit, show_value,
};
#[cfg(feature = "recordings")]
pub use qre_recordings::{
    Annotation, AnnotationReader, AnnotationWriter, Channel, Decimal, Description, EdfAnnotation, FileKind, Format,
    InputOptions, Items, Record, Recording, SampleType, TableOptions, TimeColumn, check_distinct, check_writable,
    edf_annotations, find_records, in_order, load_state, read_text, save_state, write_atomically,
};
#[cfg(feature = "reports")]
pub use qre_reports::*;
#[doc(hidden)]
pub use {
    qre_machine::reasons_for_silence,
    qre_text::{aligned, counted, listed, printable, quoted, several},
};
