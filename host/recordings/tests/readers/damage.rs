//! Damaged files give samples or an error, and never a panic.

use crate::{Files, binary, edf, wfdb, words};

#[test]
fn no_damage_makes_a_reader_panic() {
    let data = words(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
    let onsets = [&b"+0\x14\x14\x01\0\x02\0"[..], b"+2\x14\x14\x03\0\x04\0"].concat();
    // Each file, and the name that its recording is opened by.
    let originals: Vec<(&str, &str, Vec<u8>)> = vec![
        ("a.csv", "a.csv", "Rate,2 Hz\n\"time\";x (µV)\ns;mV\n0,0;1,5\n0,5;\"2\"\n1,0;1.003,5\n".into()),
        ("b.csv", "b.csv", "time,x\n2024-01-01T10:00:00+01:00,1\n2024-01-01T10:00:01+01:00,2e1\n".into()),
        ("a.jsonl", "a.jsonl", "{\"t\":0.0,\"v\":[1,{\"é\":NaN}]}\n{\"t\":5e-1,\"v\":[\"2\"]}\n".into()),
        ("r.hea", "r", "r 2 360/2 4\nr.dat 212x2:1+3 2(1)/mV 12 0 0 5 0 I\nr.dat 212 2 12\n".into()),
        ("r.hea", "m", "r 2 360 4\nr.dat 310x3 2(1)/mV 12 0 0 5 0 I\nr.dat 310\n".into()),
        ("m.hea", "m", "m/4 2 360 9\nr 0\nr 4\n~ 1\nr 4\n".into()),
        ("f.dat", "f", wfdb::flac(&[[5; 16]])),
        ("a.edf", "a.edf", [edf::header("EDF+D", 2, &[("EDF Annotations", 2), ("I", 2)]), onsets].concat()),
        ("a.wav", "a.wav", binary::wav(1, 2, 2, 24, &data)),
        ("a.npy", "a.npy", binary::npy("'<i2'", "True", "(6, 2)", &data)),
        ("b.npy", "b.npy", binary::npy("[('a', '<i2'), ('b', '<f4')]", "False", "(4,)", &data)),
        (
            "a.json",
            "a.json",
            r#"{"fs": 4, "d": [{"t": 0, "samples": [1, 2]},
{"t": 0.5, "samples": [3, 4]}]}"#
                .into(),
        ),
        ("c.csv", "c.csv", "a\n2 msec/sample\n1 channels\nECG\nmV\nsec,CH1\n,2\n0,1.5\n0.002,2\n".into()),
        ("d.csv", "d.csv", "t,fs,x\n0,4,\"[1,2,3,4,5,6,7,8]\"\n2,4,[1 2]\n9,4,[3 4]\n".into()),
        #[cfg(feature = "containers")]
        ("a.npz", "a.npz", crate::containers::npz(&[("x", binary::npy("'<i2'", "True", "(6, 2)", &data))])),
        #[cfg(feature = "containers")]
        ("a.mat", "a.mat", crate::containers::matlab(false)),
        #[cfg(feature = "containers")]
        ("a.parquet", "a.parquet", crate::containers::PARQUET[1].into()),
    ];
    let (files, mut random) = (Files::new(), fastrand::Rng::with_seed(7));
    files.write("r.dat", &data);
    files.write("m.hea", &originals[5].2);
    files.write("f.hea", "f 1 100\nf.dat 516\n");
    let rounds = 200;
    for (name, recording, original) in originals {
        let mut refused = 0;
        for _ in 0..rounds {
            let mut bytes = original.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..bytes.len());
                let byte = random.choice(*b"0019-+.,;:e\"'\n \0\xFF").unwrap();
                match random.u8(..8) {
                    0 => bytes.truncate(at + 1),
                    1 => drop(bytes.splice(at..at, [byte; 12])),
                    2 => bytes[at] = random.u8(..),
                    _ => bytes[at] = byte,
                }
            }
            files.write(name, bytes);
            refused += usize::from(!files.read(recording, "").error.is_empty());
        }
        assert!(0 < refused && refused < rounds, "{name}: {refused} refused");
        files.write(name, original);
        assert_eq!(files.read(recording, "").error, "", "{name}");
    }
}
