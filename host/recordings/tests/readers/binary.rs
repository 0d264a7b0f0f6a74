//! WAV, `.npy` and raw samples.

use crate::{Files, NAN, words};

pub(crate) fn wav(tag: i16, channels: i16, bytes: i16, declared: u32, data: &[u8]) -> Vec<u8> {
    let format = words(&[tag, channels, 8000, 0, 0, 0, channels * bytes, 8 * bytes]);
    [&b"RIFF\0\0\0\0WAVELIST\x01\0\0\0x\0fmt \x10\0\0\0"[..], &format, b"data", &declared.to_le_bytes(), data].concat()
}

pub(crate) fn npy(descr: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran_order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &words(&[header.len() as i16])[..], header.as_bytes(), data].concat()
}

#[test]
fn wav_samples_have_a_full_scale_of_one() {
    let files = Files::new();
    files.write("a.wav", wav(1, 2, 2, 8, &[&words(&[0, 16384, 0, -32768])[..], b"id3 "].concat()));
    files.read("a.wav", "1").gives(&[0.5, -1.0]).at(8000.0).quietly();
    files.read_new("a.wav", wav(1, 1, 1, u32::MAX, &[0, 192])).gives(&[-1.0, 0.5]).quietly();
    files.read_new("a.wav", wav(1, 1, 3, 3, &[0, 0, 0xC0])).gives(&[-0.5]);
    files.read_new("a.wav", wav(3, 1, 4, 40, &2.5f32.to_le_bytes())).gives(&[2.5]).warns("header declares 10");
    files.read_new("a.wav", wav(85, 1, 2, 0, &[])).fails("compressed");
    files.read_new("a.wav", [&b"RIFF\0\0\0\0WAVE"[..], &[0; 100_000]].concat()).fails("limit of 10000 chunks");
}

#[test]
fn an_array_reads_in_either_order_and_either_way_round() {
    let (files, data) = (Files::new(), words(&[1, 2, 3, 4, 5, 6]));
    for (descr, fortran_order, shape, second) in [
        ("'<i2'", "False", "(3, 2)", [2.0, 4.0, 6.0]),
        ("'<i2'", "True", "(3, 2)", [4.0, 5.0, 6.0]),
        ("'<i2'", "False", "(2, 3)", [4.0, 5.0, 6.0]),
        ("'<i2'", "True", "(2, 3)", [2.0, 4.0, 6.0]),
        ("'>u2'", "False", "(3, 2)", [512.0, 1024.0, 1536.0]),
        ("[('a', '<i2'), ('b', '<i2')]", "False", "(3,)", [2.0, 4.0, 6.0]),
    ] {
        files.write("a.npy", npy(descr, fortran_order, shape, &data));
        files.read("a.npy", "1").gives(&second).quietly();
    }
    files.read_new("a.npy", npy("'<f8'", "False", "(1,)", &NAN.to_le_bytes())).gives(&[NAN]).warns("1 missing");
    files.read_new("a.npy", npy("'<c16'", "False", "(1,)", &data)).fails("dtype `<c16`");
    files.read_new("a.npy", npy("'<i2'", "False", "(1, 2, 3)", &data)).fails("its shape is [1, 2, 3]");
    files.read_new("a.npy", npy("'<i2'", "False", "(99999, 99999)", &data)).fails("1 to 4096");
    let files = files.with(|options| options.channel_count = Some(3));
    files.read_new("a.npy", npy("'<i2'", "False", "(2, 3)", &data)).gives(&[1.0, 4.0]);
}

#[test]
fn raw_samples_need_their_type() {
    let files = Files::new();
    files.read_new("a.raw", [0, 1, 0, 2, 0xFF, 0xFE, 0, 4, 9]).fails("--sample-type");
    files.read_new("a.dat", [0, 1, 0, 2]).fails("neither text nor a known kind").fails("--sample-type");
    let files = files.with(|options| (options.sample_type, options.channel_count) = ("i16be".parse().ok(), Some(2)));
    files.read("a.raw", "0").gives(&[1.0, -2.0]).warns("ends with 1 of 4 bytes");
}

#[test]
fn an_array_of_times_gives_the_rate_and_the_gaps() {
    let (files, rows) = (Files::new(), (0..100).filter(|&row| row != 70));
    let data: Vec<_> =
        rows.flat_map(|row| [f64::from(row) / 250.0, f64::from(row % 7)]).flat_map(f64::to_le_bytes).collect();
    let expected = Vec::from_iter((0..100).map(|row| if row == 70 { NAN } else { f64::from(row % 7) }));
    for (descr, shape) in [("[('time', '<f8'), ('x', '<f8')]", "(99,)"), ("'<f8'", "(99, 2)")] {
        files.read_new("a.npy", npy(descr, "False", shape, &data)).gives(&expected).at(250.0);
        assert_eq!(files.read("a.npy", "0").samples[1], 0.004);
    }
}
