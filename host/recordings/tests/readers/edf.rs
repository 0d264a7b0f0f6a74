//! EDF, EDF+ and BDF.

use qre_recordings::{Annotation, AnnotationReader, Record};

use crate::{Files, NAN, words};

/// A header for records of half a second. Each signal maps −100..100 onto 0..50 µV, and has a name and a sample count.
pub(crate) fn header(kind: &str, records: i64, signals: &[(&str, u64)]) -> Vec<u8> {
    let (count, size) = (signals.len(), 256 * (signals.len() + 1));
    let mut text = format!("{:168}01.02.0310.00.00{size:<8}{kind:44}{records:<8}0.5     {count:<4}", "0");
    text.extend(signals.iter().map(|(name, _)| format!("{name:16}")));
    for (field, width) in [("", 80), ("uV", 8), ("0", 8), ("50", 8), ("-100", 8), ("100", 8), ("", 80)] {
        text += &format!("{field:width$}").repeat(count);
    }
    text.extend(signals.iter().map(|(_, samples)| format!("{samples:<8}")));
    (text + &" ".repeat(32 * count)).into_bytes()
}

#[test]
fn each_signal_has_its_own_rate_whatever_the_file_is_called() {
    let files = Files::new();
    for (name, records) in [("a.edf", 2), ("a.rec", -1), ("a", 0)] {
        files.write(name, [header("", records, &[("I", 2), ("II", 1)]), words(&[-100, 100, 0, 4, 8, 20])].concat());
        files.read(name, "I").gives(&[0.0, 50.0, 26.0, 27.0]).at(4.0).quietly();
        files.read(name, "1").gives(&[25.0, 30.0]).at(2.0);
    }
    files.converted_to("mV").read("a", "II").gives(&[0.025, 0.03]);
}

#[test]
fn bdf_has_three_bytes_a_sample() {
    let mut file = [header("24BIT", 1, &[("I", 2)]), vec![0x9C, 0xFF, 0xFF, 0, 0, 1]].concat();
    file[..8].copy_from_slice(b"\xFFBIOSEMI");
    Files::new().read_new("a.bdf", file).gives(&[0.0, 16_409.0]);
}

#[test]
fn a_discontinuous_file_has_missing_samples_in_its_gaps() {
    let file = |kind, second: &str| {
        let record = |onset: &str| [format!("{:\0<8}", format!("{onset}\x14\x14")).into_bytes(), words(&[0])].concat();
        [header(kind, 2, &[("EDF Annotations", 4), ("I", 1)]), record("+1"), record(second)].concat()
    };
    let files = Files::new();
    files.read_new("a.edf", file("EDF+C", "+1.5")).gives(&[25.0, 25.0]).quietly();
    files.read_new("a.edf", file("EDF+D", "+2.5")).gives(&[25.0, NAN, NAN, 25.0]);
    files.read_new("a.edf", file("EDF+D", "+0")).fails("overlaps");
    files.read_new("a.edf", file("EDF+D", "+9e9")).fails("limit of 31 days");
}

#[test]
fn a_short_file_gives_what_it_has_and_a_bad_header_is_refused() {
    let files = Files::new();
    let short = files.read_new("a.edf", [header("", 5, &[("I", 2)]), words(&[0, 4, 8])].concat());
    short.gives(&[25.0, 26.0, 27.0]).warns("holds 1 whole data record, but its header declares 5");
    files.read_new("a.edf", header("", 1, &[("I", 99_999_999)])).fails("limit of 64 MiB");
    files.read_new("a.edf", &header("", 1, &[("I", 2)])[..300]).fails("ends within its header");
}

#[test]
fn the_file_outweighs_its_header() {
    let (files, head, data) = (Files::new(), header("", 1, &[("I", 2)]), words(&[0, 4, 8, 12]));
    let longer = files.read_new("a.edf", [&head[..], &data, b"\n"].concat());
    longer.gives(&[25.0, 26.0, 27.0, 28.0]).warns("2 whole data records, and all are read, but its header declares 1");
    let mut padded = [&head[..], &[b' '; 88], &data[..4]].concat();
    padded[184..187].copy_from_slice(b"600");
    files.read_new("a.edf", &padded).gives(&[25.0, 26.0]).quietly();
    padded.drain(512..600);
    files.read_new("a.edf", &padded).gives(&[25.0, 26.0]).warns("its own length as 600 bytes");
}

#[test]
fn a_blank_range_matters_only_to_its_own_signal() {
    let (files, mut file) = (Files::new(), [header("", 1, &[("I", 1), ("mark", 1)]), words(&[4, 0])].concat());
    file[256 + 2 * 104 + 8] = b' ';
    files.read_new("a.edf", file).gives(&[26.0]).quietly();
    files.read("a.edf", "mark").fails("physical minimum of `mark`");
}

#[test]
fn annotations_are_timed_from_the_first_sample() {
    let record = |lists: &str| format!("{lists:\0<40}").into_bytes();
    let records = [record("+0.25\x14\x14\0+1.25\x150.5\x14VT\x14é\x14"), record("+0.75\x14\x14\0+0.5\x14N\x14")];
    let records = records.map(|record| record[..40].to_vec()).concat();
    let files = Files::new();
    let path = files.write("a.edf", [header("EDF+C", 2, &[("EDF Annotations", 20)]), records].concat());
    let found = qre_recordings::edf_annotations(&path).unwrap().unwrap();
    let found = Vec::from_iter(found.iter().map(|it| (it.time, it.duration, it.text.as_str())));
    assert_eq!(found, [(0.25, 0.0, "N"), (1.0, 0.5, "VT"), (1.0, 0.5, "é")]);
}

#[test]
fn annotations_are_the_labels_of_a_file_that_has_no_others() {
    let file = |lists: &str| {
        [header("EDF+C", 1, &[("EDF Annotations", 50)]), format!("+0\x14\x14\0{lists:\0<95}").into()].concat()
    };
    let files = Files::new();
    let path = files
        .write("a.edf", file("+0\x14(N\x14\0+0.5\x14QRS\x14\0+1\x152\x14VT\x14\0+2\x14PVC\x14\0+4\x14Lights off\x14"));
    let reader = AnnotationReader::of_recording(&path, "atr").unwrap();
    let rate = reader.rate().unwrap();
    let show = |label: Annotation| format!("{} {}{}", label.sample as f64 / rate, label.symbol().unwrap(), label.aux);
    let labels: Vec<_> = reader.map(|label| show(label.unwrap())).collect();
    assert_eq!(labels, ["0 +(N", "0.5 N", "1 +(VT", "2 V", "3 +(N", "4 \"Lights off"]);
    assert!(!Record::new(&files.write("b.edf", file("+0\x14Recording starts\x14"))).has_labels("atr"));
    files.write("a.atr", [0, 0]);
    assert_eq!(AnnotationReader::of_recording(&path, "atr").unwrap().count(), 0);
    assert_eq!(AnnotationReader::of_recording(&path, "edf").unwrap().count(), 6);
}
