//! Compressed input, `.npz`, MATLAB and Parquet.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};

use crate::binary::npy;
use crate::{Files, NAN, words};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

#[test]
fn anything_that_streams_may_be_compressed_in_any_number_of_parts() {
    let files = Files::new();
    for compress in [gzip, zstd] {
        let table = [compress(b"time,x\n0.0,1.5\n0."), compress(b"5,2.5\n")].concat();
        files.read_new("a", &table).gives(&[1.5, 2.5]).at(2.0).quietly();
        files.read_new("a.json.gz", compress(b"1.5\n\"2.5\"\n")).gives(&[1.5, 2.5]);
        files.read_new("a.npy.zst", compress(&npy("'<i2'", "False", "(2,)", &words(&[1, 2])))).gives(&[1.0, 2.0]);
        files.read_new("a", &table[..table.len() - 3]).fails("cannot read");
        let mut damaged = table.clone();
        damaged[table.len() - 2] ^= 1;
        files.read_new("a", damaged).fails("cannot read");
    }
    files.write("a_physio.json", r#"{"SamplingFrequency": 100, "Columns": ["a", "b"]}"#);
    files.write("a_physio.tsv.gz", gzip(b"1\t2\n"));
    files.read("a_physio.tsv.gz", "b").gives(&[2.0]).at(100.0);
    let records = qre_recordings::find_records(&[files.folder.path().into()], &files.options).unwrap();
    assert_eq!(Vec::from_iter(records.iter().map(|record| &record.name)), ["a", "a_physio"]);
    files.read_new("a", b"\x28\xB5\x2F\xFD\x00\xA0\x01\0\0").fails("limit of 128 MiB");
}

pub(crate) fn npz(arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    for (name, array) in arrays {
        let name = format!("{name}.npy");
        let (mut entry, config) = archive.new_file(name.as_str()).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(array).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

#[test]
fn the_arrays_of_an_archive_are_its_channels_and_its_facts() {
    let array = |shape, numbers: &[i16]| npy("'<i2'", "False", shape, &words(numbers));
    let (files, signal) = (Files::new().converted_to("mV"), array("(3, 2)", &[500, 1, 250, 2, 125, 3]));
    let unit = npy("'<U2'", "False", "()", b"u\0\0\0V\0\0\0");
    let arrays =
        [("beats", array("(2,)", &[0, 2])), ("fs", array("()", &[360])), ("x", signal.clone()), ("unit", unit)];
    files.read_new("a", npz(&arrays)).gives(&[0.5, 0.25, 0.125]).at(360.0).quietly();
    files.read("a", "x[1]").gives(&[0.001, 0.002, 0.003]);
    files.read("a", "beats").gives(&[0.0, 2.0]);
    let others = [("freq", array("()", &[5])), ("fs", array("()", &[360])), ("x", signal.clone())];
    files.read_new("a", npz(&others)).at(360.0);
    let timed = [("time_ms", array("(3,)", &[0, 4, 8])), ("x", signal)];
    files.read_new("a", npz(&timed)).gives(&[500.0, 250.0, 125.0]).at(250.0);
    files.read_new("a", npz(&[("x", array("(9,)", &[1]))])).fails("`x` holds 1 number, but its shape is [9]");
}

fn element(kind: u32, contents: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_le_bytes(), &(contents.len() as u32).to_le_bytes(), contents].concat();
    bytes.resize(if kind == 15 { bytes.len() } else { bytes.len().next_multiple_of(8) }, 0);
    bytes
}

fn variable(name: &str, class: i16, [rows, columns]: [i16; 2], contents: &[u8]) -> Vec<u8> {
    let (flags, shape) = (element(6, &words(&[class, 0, 0, 0])), element(5, &words(&[rows, 0, columns, 0])));
    element(14, &[&flags, &shape, &element(1, name.as_bytes()), contents].concat())
}

/// A struct `s` of a rate, a unit and two channels.
pub(crate) fn matlab(is_compressed: bool) -> Vec<u8> {
    let fields = [
        words(&[5, 4, 5, 0]),
        element(1, b"Fs\0\0\0unit\0x\0\0\0\0"),
        variable("", 6, [1, 1], &words(&[4, 2, 360, 0])),
        variable("", 4, [1, 2], &element(4, b"u\0V\0")),
        variable("", 6, [3, 2], &element(3, &words(&[500, 250, -125, 1, 2, 3]))),
    ];
    let mut body = variable("s", 2, [1, 1], &fields.concat());
    if is_compressed {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&body).unwrap();
        body = element(15, &encoder.finish().unwrap());
    }
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), body, variable("c", 1, [0, 0], &[])].concat()
}

#[test]
fn matlab_variables_are_found_within_structs() {
    let files = Files::new().converted_to("mV");
    for file in [matlab(false), matlab(true)] {
        files.read_new("a.mat", &file).gives(&[0.5, 0.25, -0.125]).at(360.0).quietly();
        files.read("a.mat", "s.x[1]").gives(&[0.001, 0.002, 0.003]);
        files.read_new("a.mat", &file[..200]).fails("damaged or cut short");
    }
    files.read_new("a.mat", "MATLAB 7.3 MAT-file").fails("-v7");
}

/// The tables that `tests/data/write_parquet.py` writes.
pub(crate) const PARQUET: [&[u8]; 3] = [
    include_bytes!("../data/snappy.parquet"),
    include_bytes!("../data/zstd.parquet"),
    include_bytes!("../data/none.parquet"),
];

#[test]
fn parquet_is_read_in_each_encoding() {
    let files = Files::new();
    let column = |value: fn(i32) -> f64| Vec::from_iter((0..40).map(value));
    for file in PARQUET {
        let signal = column(|row| if row == 5 { NAN } else { f64::from(row % 7) / 4.0 });
        files.read_new("a", file).gives(&signal).at(250.0);
        files.read("a", "lead.count").gives(&column(|row| (row * row - 99).into()));
        files.read("a", "price").gives(&column(|row| f64::from(row - 3) / 100.0));
        files.read("a", "flag").gives(&column(|row| (row % 3 == 0).into()));
        files.read("a", "word").fails("line 1, column 2 (`word`): `a \"b\", 0` is not a number");
        files.read_new("a", &file[..file.len() - 1]).fails("cut short");
    }
}
