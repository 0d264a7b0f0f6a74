//! WFDB records, tidy and untidy.

use crate::{Files, NAN, words};

/// Packs samples as `signal(5)` describes each format.
fn pack(format: u32, samples: &[i32]) -> Vec<u8> {
    let each = |bytes: &dyn Fn(i32) -> Vec<u8>| samples.iter().flat_map(|&sample| bytes(sample)).collect();
    let triples = |word: &dyn Fn([i32; 3]) -> i32| {
        samples
            .as_chunks()
            .0
            .iter()
            .flat_map(|triple: &[i32; 3]| word(triple.map(|x| x & 0x3FF)).to_le_bytes())
            .collect()
    };
    match format {
        16 | 24 | 32 => each(&|x| x.to_le_bytes()[..format as usize / 8].to_vec()),
        61 => each(&|x| (x as i16).to_be_bytes().to_vec()),
        80 => each(&|x| vec![(x + 128) as u8]),
        160 => each(&|x| ((x + 32768) as u16).to_le_bytes().to_vec()),
        212 => {
            samples.chunks(2).flat_map(|x| [x[0], (x[0] >> 8 & 15) | (x[1] >> 8 << 4), x[1]].map(|x| x as u8)).collect()
        }
        310 => triples(&|[a, b, c]| a << 1 | (c & 31) << 11 | b << 17 | (c >> 5) << 27),
        311 => triples(&|[a, b, c]| a | b << 10 | c << 20),
        _ => unreachable!(),
    }
}

#[test]
fn every_packed_format_reads_with_any_number_of_signals() {
    let mut random = fastrand::Rng::with_seed(1);
    for (format, bits) in [(16, 16), (24, 24), (32, 32), (61, 16), (80, 8), (160, 16), (212, 12), (310, 10), (311, 10)]
    {
        for signals in 1..=3 {
            let invalid = i32::MIN >> (32 - bits);
            let mut stored: Vec<_> = (0..36_006).map(|_| random.i32(invalid..=!invalid)).collect();
            stored[7] = invalid;
            let files = Files::new();
            files.write("r.dat", pack(format, &stored));
            files.write("r.hea", format!("r {signals} 360\n{}", format!("r.dat {format} 8(-3)\n").repeat(signals)));
            for channel in 0..signals {
                let physical = |&x: &i32| if x == invalid { NAN } else { (f64::from(x) + 3.0) / 8.0 };
                let expected: Vec<_> = stored.iter().skip(channel).step_by(signals).map(physical).collect();
                files.read("r", &channel.to_string()).gives(&expected).at(360.0);
            }
        }
    }
}

#[test]
fn differences_add_up_from_the_initial_value() {
    let files = Files::new();
    files.write("r.dat", [0, 1, 5, 2, 0xFF, 3]);
    files.read_new("r.hea", "r 2 100 3\nr.dat 8 1 8 0 10\nr.dat 8 1 8 0 20\n").gives(&[10.0, 15.0, 14.0]);
}

#[test]
fn an_odd_last_sample_of_format_212_is_read() {
    let files = Files::new();
    files.write("r.dat", &pack(212, &[1, -2, -300, 0])[..5]);
    files.read_new("r.hea", "r 1 100\nr.dat 212 1\n").gives(&[1.0, -2.0, -300.0]);
}

/// A FLAC stream of one block of 16-bit samples, stored verbatim.
pub(crate) fn flac(channels: &[[i16; 16]]) -> Vec<u8> {
    let verbatim =
        |channel: &[i16; 16]| [2].into_iter().chain(channel.iter().flat_map(|it| it.to_be_bytes())).collect();
    flac_of(&Vec::from_iter(channels.iter().map(verbatim)))
}

fn flac_of(channels: &[Vec<u8>]) -> Vec<u8> {
    let crc = |bytes: &[u8], bits: u32, polynomial: u32| {
        let shift = |crc: u32, _| ((crc << 1) ^ ((crc >> (bits - 1)) * polynomial)) % (1 << bits);
        bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ (u32::from(byte) << (bits - 8)), shift))
    };
    let extra = channels.len() as u64 - 1;
    let mut frame = vec![0xFF, 0xF8, 0x60, (extra as u8) << 4 | 8, 0, 15];
    frame.push(crc(&frame, 8, 7) as u8);
    frame.extend(channels.concat());
    frame.extend((crc(&frame, 16, 0x8005) as u16).to_be_bytes());
    let info = (96_000 << 44 | extra << 41 | 15 << 36 | 16).to_be_bytes();
    [&b"fLaC\x80\0\0\x22\0\x10\0\x10\0\0\0\0\0\0"[..], &info, &[0; 16], &frame].concat()
}

#[test]
fn flac_signals_read_with_an_offset_in_samples() {
    let files = Files::new();
    files.write("r.dat", flac(&[[1; 16], std::array::from_fn(|i| if i == 14 { i16::MIN } else { -(i as i16) })]));
    files.write("r.hea", "r 2 100\nr.dat 516+13 2\nr.dat 516+13 2\n");
    files.read("r", "1").gives(&[-6.5, NAN, -7.5]);
}

#[test]
fn flac_residues_may_be_escaped_and_a_damaged_frame_is_refused() {
    // A linear prediction of twice the last sample less the one before, from 1 and 3, in two partitions: six residues
    // in a Rice code, and eight of three plain bits.
    let bits = "0 100001 0  0000000000000001 0000000000000011  0011 00001 0100 1110  00 0001 \
                0001 10 10 11 010 10 10  1111 00011 000 001 111 000 100 011 000 000";
    let mut bits = bits.replace(' ', "");
    bits += &"0".repeat(bits.len().next_multiple_of(8) - bits.len());
    let bytes = (0..bits.len()).step_by(8).map(|at| u8::from_str_radix(&bits[at..at + 8], 2).unwrap());
    let (files, mut stream) = (Files::new(), flac_of(&[bytes.collect()]));
    files.write("r.dat", &stream);
    let expected = [1, 3, 5, 7, 8, 10, 12, 14, 16, 19, 21, 23, 21, 22, 23, 24].map(f64::from);
    files.read_new("r.hea", "r 1 100\nr.dat 516 1\n").gives(&expected);
    stream[51] ^= 1;
    files.write("r.dat", &stream);
    files.read("r", "").fails("checksum is wrong");
}

#[test]
fn a_segment_that_omits_its_unit_has_that_of_the_others() {
    let files = Files::new().converted_to("NU");
    files.write("s.dat", words(&[4]));
    files.write("a.hea", "a 1 100 1\ns.dat 16 2/NU\n");
    files.write("b.hea", "b 1 100 1\ns.dat 16 4\n");
    files.read_new("r.hea", "r/2 1 100\na 1\nb 1\n").gives(&[2.0, 1.0]);
    files.read_new("r.hea", "r/2 1 100\nb 1\na 1\n").gives(&[1.0, 2.0]);
}

#[test]
fn offsets_skew_and_several_samples_a_frame() {
    let files = Files::new();
    files.write("r.mat", [&[9; 24][..], &words(&[1, 2, 10, 3, 4, 20, 5, 6, 30])].concat());
    files.write("r.hea", "r 2 100 3\nr.mat 16x2+24 1 16 0 0 21 0 fast\nr.mat 16:1+24 1 16 0 0 60 0 late one\n");
    files.read("r.mat", "fast").gives(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).at(200.0).quietly();
    assert!(!files.read("r", "late one").gives(&[20.0, 30.0, NAN]).at(100.0).warnings.contains("checksum"));
}

#[test]
fn untidy_headers_read() {
    let headers: [&[u8]; 11] = [
        b"r 1 100 2 10:00:00 01-02-2003\nr.dat 16 2\n",
        b"r 1 100 2 2003-02-01 10:00:00\nr.dat 16 2\n",
        b"r 1 100 2 10:00:00 2003\nr.dat 16 2\n",
        b"r 1 100 01/02/2003\nr.dat 16 2\n",
        b"r 1 100 0\nr.dat 16 2\n",
        b"r 1 100/1000(5) 2\nr.dat 16 2/mV ECG\n",
        b"db/p01/r 1 100 2\ndb/p01/r.dat 16 2\n",
        b"r 1 100 2\nC:\\DB\\R.DAT 16 2\n",
        b"\r\n# first\r\nr 1 100 2\r\n\r\n  r.dat\t16 2 \r\n\x1A",
        b"r 1 100 2\nr.dat 16 2/\xB5V 16 0 0 6 0 D\xE9rivation\n#M\xFCller\n",
        b"\xEF\xBB\xBFr 1 100 2\nr.dat 16 2",
    ];
    let files = Files::new();
    files.write("r.dat", words(&[2, 4]));
    for header in headers {
        files.read_new("r.hea", header).gives(&[1.0, 2.0]).at(100.0).quietly();
    }
    files.read_new("r.hea", "r 1 100 1\nr.dat 16 0.5(-12345678901)/mV\n").gives(&[24_691_357_806.0]);
    files.read_new("r.hea", "r 1\nr.dat 16\n").gives(&[0.01, 0.02]).at(250.0);
    files.converted_to("mV").read_new("r.hea", headers[9]).gives(&[0.001, 0.002]);
}

#[test]
fn a_short_file_and_a_wrong_checksum_warn() {
    let files = Files::new();
    files.write("r.dat", words(&[1, 10, 2, 20, 3]));
    let short = files.read_new("r.hea", "r 2 100 9\nr.dat 16 1 16 0 0 6 0 I\nr.dat 16 1\n");
    short.gives(&[1.0, 2.0, 3.0]).warns("holds 3 samples of `I`, but the header declares 9");
    let wrong = files.read_new("r.hea", "r 2 100 2\nr.dat 16 1 16 0 0 -7 0 I\nr.dat 16 1\n");
    wrong.gives(&[1.0, 2.0]).warns("is 3, but the header says -7");
}

#[test]
fn segments_join_by_position_or_by_name() {
    let files = Files::new();
    files.write("s.dat", words(&[2, 20, 4, 40]));
    files.write("one.hea", "one 2 100 2\ns.dat 16 1 16 0 0 0 0 II\ns.dat 16 1 16 0 0 0 0 V\n");
    files.write("two.hea", "two 2 100 2\ns.dat 16 2/uV 16 0 0 0 0 V\ns.dat 16 2 16 0 0 0 0 ABP\n");
    files.write("layout.hea", "layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 V\n~ 0 1/mV 16 0 0 0 0 II\n");
    files.write("fixed.hea", "fixed/2 2 100 5\none 3\none 2\n");
    files.read("fixed", "V").gives(&[20.0, 40.0, NAN, 20.0, 40.0]).warns("holds 2 samples");
    files.write("varied.hea", "varied/4 2 100 5\nlayout 0\none 2\n~ 1\ntwo 2\n");
    files.read("varied", "V").gives(&[20.0, 40.0, NAN, 0.001, 0.002]);
    files.read("varied", "II").gives(&[2.0, 4.0, NAN, NAN, NAN]);
    files.read_new("cut.hea", "cut/3 2 100 6\none 2\none 2\n").fails("declares 3 segments but lists 2");
    files.read_new("loop.hea", "loop/1 2 100 2\nloop 2\n").fails("cannot have segments of its own");
}

#[test]
fn a_bad_header_is_refused_with_its_line() {
    let files = Files::new();
    for (header, error) in [
        ("r 99999999999 100\n", "line 1: the number of signals is 99999999999; the limit is 4096"),
        ("r 1 100 99999999999999999999\n", "line 1: the length is"),
        ("r/1 1 100\n~ 99999999999\n", "line 2: the segment length is 99999999999"),
        ("r 1 100 99999999999\n~ 0\n", "a null signal is longer than the limit"),
        ("r 1 -5\n", "line 1: the rate is -5"),
        ("r/99999999999 1 100\n", "declares 99999999999 segments but lists 0"),
        ("r 1 100\n\nr.dat 16x999999999\n", "line 3: the number of samples in a frame"),
        ("r 1 100\nr.dat 17\n", "line 2: `17` is not a WFDB signal format"),
        ("r 1 100\nr.dat 16 2,5\n", "line 2: `2,5` is not a valid gain"),
        ("r 2 100\nr.dat 16\n", "declares 2 signals but lists 1"),
        ("r 1 100\ngone.dat 16\n", "gone.dat: no such file"),
    ] {
        files.read_new("r.hea", header).fails(error);
    }
}

#[test]
fn a_file_name_cannot_put_control_characters_in_a_message() {
    for header in ["r 1\nr\x1B[2J.dat 16\n", "r/1 1\nr\x1B[2J 5\n"] {
        Files::new().read_new("r.hea", header).fails("line 2: `r\\u{1b}[2J").fails("is not a valid file name");
    }
}
