//! CSV as people and devices save it.

use qre_machine::Missing;
use qre_recordings::Decimal;

use crate::{Files, NAN, Reading};

const CLEAN: &str = "time,ecg\n0.000,0.25\n0.004,-1.5\n0.008,1200.125\n";
const SAMPLES: [f64; 3] = [0.25, -1.5, 1200.125];

fn read(contents: impl AsRef<[u8]>) -> Reading {
    Files::new().read_new("a.csv", contents)
}

#[test]
fn every_saved_form_reads_as_the_clean_file() {
    let semicolons = CLEAN.replace(',', ";").replace('.', ",");
    let rows = CLEAN.split_once('\n').unwrap().1;
    let forms = [
        CLEAN.to_owned(),
        format!("\u{FEFF}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.to_uppercase(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', "|"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n,\n"),
        CLEAN.replace('-', "−"),
        CLEAN.replace("1200.125", "\"1,200.125\""),
        format!("sep=;\n{semicolons}"),
        semicolons.replace("1200", "1.200"),
        semicolons.replace(';', "\t"),
        semicolons.lines().map(|line| format!("\"{}\"\n", line.replace(';', "\",\""))).collect(),
        format!("Holter export, version 2\nSerial,1234\n\n{CLEAN}"),
        format!("\"A title\nof two lines\",\n{CLEAN}"),
        format!("# a 5\" remark\n{CLEAN}# the end\n"),
        format!("# {CLEAN}"),
        format!("'Elapsed time','ecg'\n'seconds','mV'\n{rows}"),
        format!("   Elapsed time\t    ecg\n      (seconds)\t   (mV)\n{}", rows.replace(',', "\t  ")),
        format!("time,ecg\n-,-\n{rows}"),
        format!("time,ecg\nsec,furlongs\n{rows}"),
        format!("Start,10:00:00\nt,V\n{rows}"),
        format!("Name,A\ntime,mV\n{rows}"),
        "ecg,Time (ms)\n0.25,0\n-1.5,4\n1200.125,8\n".to_owned(),
        ",time,ecg\n0,0.0,0.25\n1,0.004,-1.5\n2,0.008,1200.125\n".to_owned(),
        "time,ecg,remark\n0.0,0.25,\"one, \"\"two\"\"\nthree\"\n0.004,-1.5\n0.008,1200.125,x\n".to_owned(),
    ];
    for form in forms {
        println!("{form}");
        read(&form).gives(&SAMPLES).at(250.0).quietly();
    }
}

#[test]
fn utf16_reads_in_either_order_with_or_without_its_mark() {
    for text in [CLEAN.to_owned(), format!("\u{FEFF}{CLEAN}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            read(text.encode_utf16().flat_map(order).collect::<Vec<_>>()).gives(&SAMPLES).at(250.0);
        }
    }
}

#[test]
fn code_pages_give_names_and_units() {
    let files = Files::new().converted_to("mV");
    files.write("a.csv", b"a,D\xE9rivation (\xB5V)\n1,250\n");
    files.read("a.csv", "dérivation").gives(&[0.25]);
    let files = Files::new().with(|options| options.table.encoding = Some("windows-1251".into()));
    files.write("a.csv", b"a,\xDD\xCA\xC3\n1,2\n");
    files.read("a.csv", "ЭКГ").gives(&[2.0]);
}

#[test]
fn a_watch_export_gives_its_rate_and_unit() {
    let export = "Name,A\nDate of Birth,\"Jan 1, 1970\"\nSoftware Version,1.90\nDevice,\"Watch4,2\"\n\
                  Sample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n";
    for rows in ["-12.5\n250.0\n", "-12,5\n250,0\n"] {
        Files::new().converted_to("mV").read_new("a.csv", format!("{export}{rows}")).gives(&[-0.0125, 0.25]).at(512.0);
    }
}

#[test]
fn a_table_needs_no_header() {
    read("0.25\n-1.5\n").gives(&[0.25, -1.5]);
    read("NaN\n-1.5\n").gives(&[NAN, -1.5]);
    read("ECG of a volunteer\n0.25,7\n-1.5,8\n").gives(&[0.25, -1.5]);
    read(",0\n0,0.25\n1,-1.5\n").gives(&[0.25, -1.5]);
    Files::new().with(|options| options.table.header = Some(true)).read_new("a.csv", "0\n0.25\n").gives(&[0.25]);
}

#[test]
fn a_lone_column_may_have_decimal_commas() {
    read("ecg\n1,5\n2,25\n").gives(&[1.5, 2.25]);
    read("1,05\n2,25\n").gives(&[1.05, 2.25]);
    read("a,b\n1,5\n2,25\n").gives(&[1.0, 2.0]);
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    read("1,5\n2,25\n").fails("line 2: `2,25` may be two columns").fails("--decimal comma");
    let comma = Files::new().with(|options| options.table.decimal = Some(Decimal::Comma));
    comma.read_new("a.csv", "1,5\n2,25\n").gives(&[1.5, 2.25]);
    Files::new()
        .with(|options| options.table.delimiter = Some(b','))
        .read_new("a.csv", "1,5\n2,25\n")
        .gives(&[1.0, 2.0]);

    let grouped = "a\tb\n1,234\t1\n";
    read(grouped).fails("line 2, column 1 (`a`): `1,234` may have a decimal mark or a thousands").fails("--decimal");
    comma.read_new("a.csv", grouped).gives(&[1.234]);
    Files::new()
        .with(|options| options.table.decimal = Some(Decimal::Point))
        .read_new("a.csv", grouped)
        .gives(&[1234.0]);

    read("title\necg\n1\n").fails("line 2, column 1").fails("--skip-rows 1");
    Files::new().with(|options| options.table.skip_rows = Some(1)).read_new("a.csv", "title\necg\n1\n").gives(&[1.0]);
}

#[test]
fn a_bad_field_is_named_after_the_rows_before_it() {
    assert_eq!(read("a,b\n1,2\n\n3x,4\n5,6\n").fails("line 4, column 1 (`a`): `3x` is not a number").samples, [1.0]);
    read("a,b\noops,2\n3,4\n5,6\n").fails("line 2, column 1");
    read("a\noops\n3\n").fails("line 2, column 1");
    read("a\n1\n#DIV/0!\n").fails("line 3");
    read("a\n1\n1e999\n").fails("line 3");
    read("a,b\n1.5,2\n1.5,2\n3,4,5\n").fails("line 4: the row has 3 fields, but the table has 2 columns");
    read("a,b\n1.5,2\n3,\"4\n5,6\n").fails("line 3: a quote is opened and never closed");
    read(("1.0,".repeat(100_001) + "\n").repeat(2)).fails("limit of 100000 columns");
    read("").fails("no rows");
    read(b"PK\x03\x04").fails("save it as CSV");
}

#[test]
fn missing_samples_are_held_passed_or_refused() {
    let text = "a,b\n,1\n2.5,1\nNA,1\nnan,1\n4,1\n";
    let read = |missing| Files::new().with(|options| options.missing = missing).read_new("a.csv", text);
    read(Missing::Hold).gives(&[0.0, 2.5, 2.5, 2.5, 4.0]).warns("3 missing samples");
    read(Missing::Nan).gives(&[NAN, 2.5, NAN, NAN, 4.0]).warns("3 missing samples");
    read(Missing::Error).fails("line 2: sample 0 of channel 0 `a` is missing");
}

#[test]
fn a_held_value_and_a_span_cross_blocks() {
    let text = format!("a\n7\n{}8\n9\n", "NA\n".repeat(20_000));
    let files = Files::new().with(|options| options.missing = Missing::Hold);
    assert_eq!(files.read_new("a.csv", text).samples[20_000..], [7.0, 8.0, 9.0]);
    let files = files.with(|options| (options.from, options.to) = ("20001".parse().ok(), "20002".parse().ok()));
    files.read("a.csv", "").gives(&[8.0]).quietly();
}

#[test]
fn units_convert_or_are_refused() {
    let files = Files::new().converted_to("mV");
    files.read_new("a.csv", "ecg_uV\n250\n").gives(&[0.25]);
    files.read_new("a.csv", "ecg\nV\n0.5\n").gives(&[500.0]);
    files.read_new("a.csv", "ecg\n0.5\n").gives(&[0.5]);
    files.read_new("a.csv", "abp [mmHg]\n80\n").fails("`mmHg`, which cannot be converted to the program's `mV`");
    files.with(|options| options.unit = Some("uV".into())).read("a.csv", "").gives(&[0.08]);
}

#[test]
fn a_channel_is_found_loosely_but_never_guessed() {
    let files = Files::new();
    files.write("a.csv", "Heart Rate,x,x\n1.5,2,3\n");
    files.read("a.csv", "heart_rate").gives(&[1.5]);
    files.read("a.csv", "2").gives(&[3.0]);
    files.read("a.csv", "x").fails("channels 1, 2 are all called `x`");
    files.read("a.csv", "hart rate").fails("did you mean `Heart Rate`?");
}

#[test]
fn a_row_of_totals_is_no_sample() {
    let files = Files::new();
    for table in ["n,x\n1,0.5\n2,1.5\nTotal,2.0\n", "stamp,time,x\n10:00:00,0.0,0.5\n10:00:01,1.0,1.5\nSum:,1.0,2.0\n"]
    {
        assert_eq!(files.read_new("a.csv", table).fails("line 4, column 1").fails("sums up").samples, [0.5, 1.5]);
    }
    files.read_new("a.csv", "kind,x\npart,0.5\ntotal,1.5\n").gives(&[0.5, 1.5]);
}

#[test]
fn a_unit_may_have_a_space_in_it() {
    for heading in ["Ecg [U V]", "ecg (micro volts)"] {
        Files::new().converted_to("mV").read_new("a.csv", format!("{heading}\n500\n")).gives(&[0.5]);
    }
}

#[test]
fn json_beside_a_table_matters_only_if_it_is_a_sidecar() {
    let files = Files::new();
    for (json, cause) in [(vec![b' '; 5 << 20], "4 MiB"), (b"{\"a\": \"\xB5V\"}".to_vec(), "UTF-8")] {
        files.write("a.json", &json);
        files.read_new("a.tsv", "x\n1.5\n").gives(&[1.5]);
        files.write("a_physio.json", &json);
        files.read_new("a_physio.tsv", "1.5\n").fails(cause);
    }
    files.write("a.json", r#"{"Columns": ["x (mV)"]}"#);
    files.read_new("a.tsv", "x (mV)\n1.5\n").gives(&[1.5]);
}
