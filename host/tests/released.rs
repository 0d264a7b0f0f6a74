//! Every path that a release of `qre-host` had still leads to an item, and the items of its parts fit together.

#[expect(unused_imports, reason = "the test is that they resolve")]
use qre_host::{
    Annotation, AnnotationReader, AnnotationWriter, BeatOptions, Block, Bytecode, Channel, Decimal, Engine,
    EpisodeOptions, Error, Fields, FileKind, Format, FromField, HeldRows, InputOptions, IntervalReader, Item, Items,
    JoinedRows, Machine, Missing, Notice, Output, OutputFormat, Plot, PlotOptions, Position, Record, Recording, Result,
    Role, Row, RowWriter, Runner, SampleType, Score, ScoreFormat, ScoreOptions, Scoreboard, Sweep, TableOptions,
    TimeColumn, TraceFormat, TraceOptions, TraceSpan, Tracer, Value, aligned, check_distinct, check_writable,
    column_names, counted, find_records, in_order, listed, load_state, parse_duration, parse_param, parse_rate,
    parse_time_unit, parse_value, printable, quoted, read_text, save_state, score, show_param_in_unit, show_value,
    write_atomically,
};

#[test]
fn a_recording_runs_to_rows() -> Result<()> {
    let source = [("a.qre", "main: float -> int = iter { any{2500}; emit now }")];
    let built = qre_compiler::build("a.qre".as_ref(), &source, &Default::default());
    let bytecode = Bytecode::from(built.bytecode.unwrap());
    let program = bytecode.program()?;
    let recording = Recording::open("../examples/data/synthetic_ecg.csv".as_ref(), &InputOptions::default())?;
    let (mut items, mut runner) = (recording.bind(&program)?, Runner::new(&program, Engine::Auto)?);
    let mut text = Vec::new();
    let mut rows = RowWriter::new(&mut text, OutputFormat::Csv, program.output(), None, true);
    while let Some(block) = items.next_block()? {
        runner.feed(block, |output| rows.write(output))?;
    }
    rows.flush().unwrap();
    assert_eq!(String::from_utf8_lossy(&text), "sample,time,value\n2499,9.996,2499\n");
    Ok(())
}
