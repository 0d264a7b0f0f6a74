//! WFDB annotation files.

use qre_machine::Result;
use qre_recordings::AnnotationReader;

use crate::{Files, words};

const fn word(code: i16, data: i16) -> i16 {
    code << 10 | data
}

fn aux(text: &str) -> Vec<u8> {
    [&words(&[word(63, text.len() as i16)]), text.as_bytes(), &[0][..text.len() % 2]].concat()
}

#[test]
fn annotations_carry_their_times_labels_and_fields() {
    let files = Files::new();
    let header = files.write("r.hea", "r 0 360\n");
    let skip = words(&[word(59, 0), 1, 2, word(5, 3), word(62, 1), word(61, 4), word(1, 10), 0]);
    files.write("r.atr", [words(&[word(28, 18)]), aux("(VT\0"), skip].concat());
    let reader = AnnotationReader::of_recording(&header, "atr").unwrap();
    assert_eq!(reader.rate(), Some(360.0));
    let all = reader.collect::<Result<Vec<_>>>().unwrap();
    let seen: Vec<_> =
        all.iter().map(|a| (a.sample, a.symbol(), a.is_beat(), a.rhythm(), a.channel, a.subtype)).collect();
    let expected = [
        (18, Some('+'), false, Some("VT"), 0, 0),
        (65_559, Some('V'), true, None, 1, 4),
        (65_569, Some('N'), true, None, 1, 0),
    ];
    assert_eq!(seen, expected);
}

#[test]
fn the_note_of_resolution_is_no_annotation() {
    let back_and_forth = words(&[word(59, 0), -1, -1, word(0, 1), word(1, 7), 0]);
    let files = Files::new();
    let path = files.write("r.qrs", [words(&[word(22, 0)]), aux("## time resolution: 1000"), back_and_forth].concat());
    let reader = AnnotationReader::open(&path).unwrap();
    assert_eq!(reader.rate(), Some(1000.0));
    assert_eq!(reader.map(|annotation| annotation.unwrap().sample).collect::<Vec<_>>(), [7]);
}

#[test]
fn a_file_without_its_end_mark_is_read_with_a_warning_unless_it_is_damaged_or_text() {
    let (files, two) = (Files::new(), words(&[word(1, 5), word(1, 5)]));
    let mut reader = AnnotationReader::open(&files.write("r.atr", &two)).unwrap();
    assert_eq!(reader.by_ref().map(|annotation| annotation.unwrap().sample).collect::<Vec<_>>(), [5, 10]);
    assert!(reader.warning().unwrap().contains("after byte 4 with no end mark"));
    for (bytes, message) in
        [([&two[..], &[1]].concat(), "within the annotation at byte 4"), (b"10 N\n20 V\n".into(), "is text")]
    {
        let all = AnnotationReader::open(&files.write("r.atr", bytes)).and_then(Iterator::collect::<Result<Vec<_>>>);
        assert!(all.unwrap_err().to_string().contains(message), "{message}");
    }
}

#[test]
fn the_aha_format_is_read_if_it_counts_samples() {
    let block = |letter: u8, code: u8, text: &[u8; 6]| [&[0, letter, 1, 0, 2, 0, 1, 0, 0, code], &text[..]].concat();
    let files = Files::new();
    let path = files.write("r.atr", [block(b'V', 5, &[0; 6]), block(b'O', 28, b"(AFIB\0"), vec![0xFF; 32]].concat());
    let all = AnnotationReader::open(&path).unwrap().collect::<Result<Vec<_>>>().unwrap();
    let seen: Vec<_> = all.iter().map(|a| (a.sample, a.symbol(), a.rhythm())).collect();
    assert_eq!(seen, [(65_538, Some('V'), None), (65_538, Some('+'), Some("AFIB"))]);
    let tape = files.write("r.atr", block(b'N', 0, &[0; 6]));
    assert!(AnnotationReader::open(&tape).unwrap_err().to_string().contains("tape format"));
}
