//! The layouts that devices and their apps export. The signals are synthetic.

use crate::{Files, NAN, Reading};

fn in_millivolts(contents: impl AsRef<[u8]>) -> Reading {
    Files::new().converted_to("mV").read_new("a.txt", contents)
}

#[test]
fn a_watch_is_read_in_any_language() {
    let labels = [
        ("Fréquence d'échantillonnage,512\u{A0}hertz", "Unité,µV"),
        ("Messrate,\"512,0 Hertz\"", "Einheit,µV"),
        ("Frecuencia de muestreo,512 hercios", "Unidad,µV"),
        ("サンプルレート,512ヘルツ", "単位,µV"),
        ("采样率,512赫兹", "单位,微伏"),
        ("Частота замеров,512 герц", "Единица,мкВ"),
        ("קצב דגימה,\u{200F}512 הרץ", "יחידה,µV"),
        ("Kiwango,512 hezi", "Kipimo,μV"),
    ];
    for (rate, unit) in labels {
        for rows in ["11\n-12,500\n250,125\n", "11\n\"−12,500\"\n\"250,125\"\n", "11.000\n-12.500\n250.125\n"] {
            let export = format!("A,B\nC,\"1 jan. 2000\"\nD,2\nE,\"Watch6,2\"\n{rate}\n\n\nF,F I\n{unit}\n\n{rows}");
            in_millivolts(export).gives(&[0.011, -0.0125, 0.250125]).at(512.0).quietly();
        }
    }
}

#[test]
fn a_watch_export_that_a_spreadsheet_has_split_is_refused() {
    in_millivolts("A;B\nC;Watch6,2\nD;512 hertz\nE;µV\n11;74\n-0;5\n").fails("split at their decimal commas");
}

#[test]
fn a_rate_or_a_unit_is_told_by_its_value() {
    in_millivolts("Taxa: 250 Hz\nFiltro: 50 Hz\nEscala: uV\na,b\n500,1\n").gives(&[0.5]).at(250.0);
    in_millivolts("# 4 ms/sample\n1.5\n").gives(&[1.5]).at(250.0);
    in_millivolts("Sample interval: 3 ms\n1.5\n").at(333.3333333333);
    assert_eq!(in_millivolts("Notch: 50 Hz\nDuration: 30 s\nLead: V\necg\n1.5\n").gives(&[1.5]).rate, None);
    assert_eq!(in_millivolts("A: 50 Hz\nB: 250 Hz\necg\n1.5\n").rate, None);
    Files::new().with(|options| options.rate = Some(360.0)).read_new("a.csv", "Tone: 50 Hz\necg\n1.5\n").at(360.0);
}

#[test]
fn volts_are_told_from_lead_v() {
    for heading in ["ecg_V", "Voltage/V", "Voltage V", "ECG in V", "volts", "ecg-Volts"] {
        in_millivolts(format!("time,{heading}\n0,0.5\n")).gives(&[500.0]);
    }
    for headings in ["Lead V,x", "lead_V,x", "V,II", "egm_V,egm_A", "ECG V,x"] {
        in_millivolts(format!("{headings}\n0.5,1.5\n")).gives(&[0.5]);
    }
}

#[test]
fn absurd_numbers_with_no_unit_draw_a_warning() {
    let column = |heading: &str, peak: f64| in_millivolts(format!("{heading}\n{}{peak}\n", "0\n".repeat(200)));
    column("ecg", 1500.0).warns("would peak at 1500 mV").warns("--unit uV");
    column("ecg", 0.0015).warns("--unit V");
    column("ecg", 1.5).quietly();
    column("ecg (mV)", 1500.0).quietly();
}

#[test]
fn biopac_has_a_line_for_each_name_and_unit() {
    let head = "a.acq\n2 msec/sample\n2 channels\nTrigger\n\nECG100C\nVolts\n";
    let files = Files::new().converted_to("mV");
    for table in [
        "CH1\tCH2\t\n2\t2\t\n0\t0.5\t\n5\t0.25\t\n",
        "min,CH1,CH2,\n,2 samples,2 samples,\n0,0,0.5,\n3.33333E-05,5,0.25,\n",
        "0\t0,5\n5\t0,25\n",
    ] {
        files.write("a.txt", format!("{head}{table}"));
        files.read("a.txt", "ECG100C").gives(&[500.0, 250.0]).at(500.0).quietly();
        files.read("a.txt", "").gives(&[0.0, 5.0]);
    }
}

#[test]
fn labchart_has_a_row_for_each_fact() {
    let head = "Interval=\t0.002 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tECG\tBP\nRange=\t2.000 V\t5.000 V\n\
                UnitName=\t*\tmmHg\n";
    for rows in ["0\t0.5\t80\t#* start\n0.002\t0.25\t81\t#1 dose\n", "0.5\t80\n0.25\t81\n"] {
        for text in [format!("{head}{rows}"), format!("{head}{rows}").replace('.', ",")] {
            in_millivolts(text).gives(&[500.0, 250.0]).at(500.0).quietly();
        }
    }
    let files = Files::new().converted_to("mmHg");
    files.write("a.txt", format!("{head}0\t0.5\t80\n{head}0\t0.5\t90\n"));
    assert_eq!(files.read("a.txt", "BP").fails("line 7: another recording").fails("--skip-rows 6").samples, [80.0]);
    files.with(|options| options.table.skip_rows = Some(6)).read("a.txt", "BP").gives(&[90.0]);
}

#[test]
fn counters_and_status_words_are_passed_over() {
    let opensignals = "# OpenSignals Text File Format\n\
                       # {\"m\": {\"column\": [\"nSeq\", \"DI\", \"A1\"], \"label\": [\"A1\"], \"sampling rate\": 100}}\n\
                       # EndOfHeader\n0\t1\t510\t\n1\t1\t512\t\n";
    Files::new().read_new("a.txt", opensignals).gives(&[510.0, 512.0]).at(100.0);
    let shimmer = "\"sep=\t\"\nS_Timestamp_Unix_CAL\tS_ECG_EMG_Status1_CAL\tS_ECG_LA-RA_24BIT_CAL\t\nms\tno_units\tmV\t\n\
                   1.7E12\t128\t0.5\t\n1.700000000004E12\t128\t0.25\t\n1.700000000008E12\t128\t1.5\t\n";
    in_millivolts(shimmer).gives(&[0.5, 0.25, 1.5]).at(250.0);
    let older = "S\tS\tS\tS\nTimestamp\tTimestamp\tECG\tECG\nRAW\tCAL\tRAW\tCAL\nno units\tmSecs\tno units\tmVolts*\n\
                 128\t4.0\t2048\t0.5\n256\t8.0\t2040\t0.25\n";
    in_millivolts(older).gives(&[0.5, 0.25]).at(250.0);
    in_millivolts("time,sample\n0 ms,0.5\n4 ms,0.25\n").gives(&[0.5, 0.25]).at(250.0);
    in_millivolts("seq,x\n7,0.5\n8,0.25\n").gives(&[0.5, 0.25]);

    let signal = Vec::from_iter((0..300).map(|row| f64::from(row % 7) / 4.0));
    let table = |heading: &str, first: fn(usize) -> String| {
        let rows: String = signal.iter().enumerate().map(|(row, x)| format!("{},{x:.2}\n", first(row))).collect();
        Files::new().read_new("a.csv", format!("{heading}{rows}"))
    };
    table("", |row| (row % 256).to_string()).gives(&signal);
    table("Zähler,x\n", |row| (1000 + 4 * row).to_string()).gives(&signal);
    table("", |row| format!("{:.3}", row as f64 / 250.0)).gives(&signal).at(250.0);
    table("millis,x\n", |row| (1000 + 4 * row).to_string()).gives(&signal).at(250.0);
    assert_eq!(table("ecg,x\n", |row| row.to_string()).samples[299], 299.0);
    assert_eq!(table("", |row| format!("{:.4}", (row as f64 / 300.0).sin())).samples[1], 0.0033);
}

#[test]
fn openbci_states_its_rate_in_a_comment() {
    let head = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n";
    for names in ["Sample Index, EXG Channel 0, Accel Channel 0\n", "%First Column = SampleIndex\n"] {
        in_millivolts(format!("{head}{names}0, 500.0, 0.1\n1, 250.0, 0.1\n")).gives(&[0.5, 0.25]).at(250.0);
    }
}

#[test]
fn physiobank_gives_the_interval_as_a_unit() {
    for head in ["'sample interval','MLII'\n'0.00277778 sec','uV'\n", "sample interval,MLII\n(0.00277778 sec),(uV)\n"] {
        in_millivolts(format!("{head}0,500.0\n1,-\n2,250.0\n")).gives(&[0.5, NAN, 0.25]).at(360.0);
    }
}

#[test]
fn a_list_in_one_cell_is_the_signal() {
    let samples = [-3.0, 1.0, 4.0, 1.0, 5.0, 9.0, 2.0, 6.0];
    let fitbit =
        "reading_id,reading_time,heart_rate,waveform_samples\na1,Thu Oct 08 07:15:06 UTC 2020,61,[-3  1 4 1 5 9 2 6]\n";
    Files::new().read_new("a.csv", fitbit).gives(&samples).at(250.0);
    let row = |rate| format!("2024-01-01 10:00:00,1,{rate},30,1,\"[-3000,1000,4000,1000,5000,9000,2000,6000]\",,\n");
    let withings = format!("date,type,frequency,duration,wearposition,signal,a,b\n{}", row(300));
    in_millivolts(&withings).gives(&samples).at(300.0);
    in_millivolts(withings + &row(500)).fails("line 3").fails("another rate");
}

#[test]
fn a_remark_may_follow_a_row() {
    for text in ["a,b\n1.5,2 # on\n2.5,3,lead off\n", "1.5 # on\n2.5 # off\n", "a b\n1.5 2 #on\n2.5 3\n"] {
        Files::new().read_new("a.csv", text).gives(&[1.5, 2.5]);
    }
    Files::new().read_new("a.csv", "a,name,b\n1.5,x,y\n1.5,x,y\n2.5,p,q,r\n").fails("line 4: the row has 4 fields");
}

#[test]
fn a_bids_table_takes_its_columns_from_its_sidecars() {
    let files = Files::new().converted_to("mV");
    files.write("sub-1_task-a_physio.tsv", "0\t0.5\n1\tn/a\n");
    files.write("sub-1_task-a_physio.json", r#"{"Columns": ["trigger", "cardiac"], "cardiac": {"Units": "V"}}"#);
    assert_eq!(files.read("sub-1_task-a_physio.tsv", "").gives(&[500.0, NAN]).rate, None);
    files.write("dataset_description.json", "{}");
    files.write("task-a_physio.json", r#"{"SamplingFrequency": 100, "Columns": ["x"]}"#);
    files.write("task-b_physio.json", r#"{"SamplingFrequency": 50}"#);
    files.read("sub-1_task-a_physio.tsv", "cardiac").gives(&[500.0, NAN]).at(100.0);
    files.read_new("sub-2_task-a_physio.tsv", "1\t2\n").fails("it has 2 columns, but its sidecar names 1");
}

#[test]
fn a_bad_first_cell_does_not_make_its_row_a_part_of_the_header() {
    let labchart = "Interval=\t0.002 s\nChannelTitle=\tECG\nRange=\t2.000 mV\n";
    let opensignals = "# OpenSignals Text File Format\n\
                       # {\"a\": {\"sampling rate\": 500, \"column\": [\"nSeq\", \"A1\"]}}\n# EndOfHeader\n";
    for head in [labchart, opensignals] {
        in_millivolts(format!("{head}NaN\t0.5\n1\t0.25\n2\t0.125\n")).gives(&[0.5, 0.25, 0.125]).at(500.0);
    }
}

#[test]
fn a_watch_export_with_padded_rows_keeps_its_fractions_or_is_refused() {
    let head = "A,B,\nC,D,\nE,\"Watch6,2\",\nF,512 hertz,\nG,µV,\n";
    in_millivolts(format!("{head}11,,\n12,500,\n250,125,\n")).fails("split at their decimal commas");
    in_millivolts(format!("{head}11,\n12.5,\n250.125,\n")).gives(&[0.011, 0.0125, 0.250125]);
}
