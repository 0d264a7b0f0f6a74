//! The rate that a column of times gives, and the checks on it.

use qre_recordings::TimeColumn;

use crate::{Files, Reading};

fn read(files: &Files, heading: &str, rows: u32, time: impl Fn(f64) -> String) -> Reading {
    let rows: String = (0..rows).map(|row| format!("{},1.5\n", time(row.into()))).collect();
    files.read_new("a.csv", format!("{heading},ecg\n{rows}"))
}

#[test]
fn rounded_times_give_the_round_rate() {
    let files = Files::new();
    for rate in [128.0, 360.0, 512.5, 1000.0] {
        for rows in [2000, 9000] {
            read(&files, "time", rows, |row| format!("{:.3}", row / rate)).at(rate).quietly();
            read(&files, "t", rows, |row| format!("{}", 1.7e9 + row / rate)).at(rate).quietly();
            read(&files, "timestamp [ms]", rows, |row| format!("{:.0}", 1.7e12 + 1e3 * row / rate)).at(rate).quietly();
        }
    }
}

#[test]
fn clock_times_give_a_rate_across_midnight() {
    let clock = |row: f64| match 59.0 + row / 100.0 {
        seconds if seconds < 60.0 => (4, format!("23:59:{seconds:06.3}")),
        seconds => (5, format!("00:00:{:06.3}", seconds - 60.0)),
    };
    let files = Files::new();
    read(&files, "time", 300, |row| format!("'[{} 0{}/05/2004]'", clock(row).1, clock(row).0)).at(100.0).quietly();
    read(&files, "time", 300, |row| format!("2024-05-0{}T{}Z", clock(row).0, clock(row).1)).at(100.0).quietly();
}

#[test]
fn long_steps_need_a_unit_or_a_rate_that_they_suit() {
    let fours = |files: &Files| read(files, "time", 50, |row| format!("{}", 4.0 * row));
    assert_eq!(fours(&Files::new()).gives(&[1.5; 50]).rate, None);
    fours(&Files::new().with(|options| options.table.time_unit = Some(1e-3))).at(250.0);
    fours(&Files::new().with(|options| options.rate = Some(250.0))).gives(&[1.5; 50]).quietly();
    let floats = |files: &Files| read(files, "time", 50, |row| format!("{:.1}", 4.0 * row));
    assert_eq!(floats(&Files::new()).rate, None);
    floats(&Files::new().with(|options| options.rate = Some(250.0))).gives(&[1.5; 50]).quietly();
    fours(&Files::new().with(|options| options.rate = Some(360.0))).fails("--time-unit");
}

#[test]
fn times_are_held_to_a_known_rate() {
    let files = Files::new().with(|options| options.rate = Some(250.0));
    read(&files, "time", 50, |row| format!("{}", row / 360.0)).fails("sampled at 360 Hz, but --rate says 250 Hz");
    let gap = |lost: f64| move |row: f64| format!("{:.3}", (row + if row >= 5000.0 { lost } else { 0.0 }) / 250.0);
    read(&files, "time", 5010, gap(1.0)).gives(&[1.5; 5010]).warns("line 5002: the time steps unevenly");
    read(&files, "time", 5010, gap(249.0)).fails("line 5002: the time steps by 1 s").fails("--time-column none");
    let files = files.with(|options| options.table.time_column = TimeColumn::None);
    read(&files, "time", 5010, gap(249.0)).gives(&[1.5; 5010]).quietly();
    read(&Files::new(), "time", 5010, gap(249.0)).gives(&[1.5; 5010]).warns("`time` follows the time column");
}
