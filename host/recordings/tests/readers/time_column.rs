//! The rate that a column of times gives, and the checks on it.

use qre_recordings::TimeColumn;

use crate::{Files, NAN, Reading};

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
    fours(&Files::new().with(|options| options.rate = Some(360.0))).fails("does not keep to 360 Hz in s, ms, us or ns");
}

#[test]
fn times_are_held_to_a_known_rate() {
    let files = Files::new().with(|options| options.rate = Some(250.0));
    read(&files, "time", 50, |row| format!("{}", row / 360.0)).fails("sampled at 360 Hz, but --rate says 250 Hz");
    read(&files, "time", 9000, |row| format!("{}", row / 250.4)).gives(&[1.5; 9000]).at(250.0).quietly();
    read(&files, "time", 9000, |row| format!("{}", row / 256.0)).fails("sampled at 256 Hz").fails("--time-unit");
    let back = |row: f64| format!("{:.3}", row % 5000.0 / 250.0);
    read(&files, "time", 5010, back).fails("line 5002: the time steps by -19.996 s").fails("--time-column none");
    let far = |row: f64| format!("{:.3}", row / 250.0 + if row < 5000.0 { 0.0 } else { 1e6 });
    read(&files, "time", 5010, far).fails("the limit is a gap of 67108864 samples");
    read(&Files::new(), "time", 5010, back).gives(&[1.5; 5010]).warns("`time` follows the time column");
    let files = files.with(|options| options.table.time_column = TimeColumn::None);
    read(&files, "time", 5010, back).gives(&[1.5; 5010]).quietly();
}

#[test]
fn a_gap_is_missing_samples_wherever_it_falls() {
    for (at, lost) in [(1, 73), (50, 1), (2000, 9000), (4095, 2), (4500, 1), (4599, 73)] {
        let expected = [vec![1.5; at], vec![NAN; lost], vec![1.5; 4600 - at]].concat();
        let sample = |row: f64| row + if row >= at as f64 { lost as f64 } else { 0.0 };
        for files in [Files::new(), Files::new().with(|options| options.rate = Some(360.0))] {
            read(&files, "time", 4600, |row| format!("{:.3}", sample(row) / 360.0)).at(360.0).gives(&expected);
            read(&files, "time", 4600, |row| format!("{:.0}", 1.7e18 + sample(row) * 1e9 / 360.0))
                .at(360.0)
                .gives(&expected);
        }
    }
}

#[test]
fn rows_that_come_late_are_not_lost() {
    let files = Files::new().with(|options| options.rate = Some(250.0));
    let late = |row: f64| format!("{:.3}", (row + f64::from(row == 5000.0)) / 250.0);
    read(&files, "time", 5010, late).gives(&[1.5; 5010]).warns("line 5002: the time steps unevenly");
    let stalled = |row: f64| format!("{:.3}", if (5000.0..5500.0).contains(&row) { 5500.0 } else { row } / 250.0);
    read(&files, "time", 6000, stalled).gives(&[1.5; 6000]).quietly();

    let burst = |row: f64| format!("{:.4}", (row / 20.0).floor() * 0.08 + row % 20.0 * 1e-4);
    read(&files, "time", 6000, burst).gives(&[1.5; 6000]).quietly();
    let lost = [vec![1.5; 5000], vec![NAN; 500], vec![1.5; 1000]].concat();
    read(&files, "time", 6000, |row| burst(row + if row < 5000.0 { 0.0 } else { 500.0 })).gives(&lost);
    assert_eq!(read(&Files::new(), "time", 6000, burst).gives(&[1.5; 6000]).rate, None);
    read(&Files::new().with(|options| options.rate = Some(500.0)), "time", 6000, burst).fails("--time-column none");
}

#[test]
fn the_size_of_a_time_or_the_rate_tells_its_unit() {
    for unit in [1e3, 1e6, 1e9] {
        read(&Files::new(), "time", 500, |row| format!("{:.0}", 1.7e9 * unit + row * unit / 250.0)).at(250.0);
    }
    let files = Files::new().with(|options| options.rate = Some(2000.0));
    read(&files, "time", 500, |row| format!("{:.1}", row / 2.0)).gives(&[1.5; 500]).quietly();
}

#[test]
fn a_bad_first_time_does_not_cost_the_rate() {
    for first in ["", "NaN", "start"] {
        let time = |row: f64| if row == 0.0 { first.into() } else { format!("{:.3}", row / 250.0) };
        read(&Files::new(), "time", 50, time).gives(&[1.5; 50]).at(250.0);
    }
}

#[test]
fn a_pause_in_a_slow_log_is_a_gap_only_at_a_known_rate() {
    for at in [50, 4500] {
        let time = |row: f64| format!("{}", 2.0 * row + if row < at as f64 { 0.0 } else { 20.0 });
        read(&Files::new(), "time (s)", 4600, time).gives(&[1.5; 4600]);
        let filled = [vec![1.5; at], vec![NAN; 10], vec![1.5; 4600 - at]].concat();
        read(&Files::new().with(|options| options.rate = Some(0.5)), "time (s)", 4600, time).gives(&filled);
    }
}

#[test]
fn a_rising_temperature_is_no_time() {
    let ramp = |row: f64| format!("{:.1}", 20.0 + row / 10.0);
    for name in ["temp", "temp_sensor", "temp_out"] {
        let reading = read(&Files::new(), name, 100, ramp);
        assert_eq!((reading.rate, reading.samples[5]), (None, 20.5), "{name}");
    }
    read(&Files::new(), "Tempo", 100, ramp).gives(&[1.5; 100]).at(10.0);
}
