//! A state as few bytes: its zone and then its cells, as zigzag variable-length integers.

use qre_vm::Cell;

use super::counters::Zone;
use super::symbols::UNBOUNDED;
use crate::code::Value;

pub(super) fn pack(values: &[Value], zone: &Zone, bytes: &mut Vec<u8>) {
    bytes.clear();
    let mut put = |number: i64| {
        let mut rest = (number << 1 ^ number >> 63) as u64;
        while rest >= 0x80 {
            bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    };
    put(zone.cells.len() as i64);
    zone.cells.iter().for_each(|&cell| put(cell as i64));
    // Bounds are small, so the odd numbers can stand for them and 0 for none.
    zone.least.iter().for_each(|&least| put(if least == -UNBOUNDED { 0 } else { 2 * least as i64 + 1 }));
    for (cell, value) in values.iter().enumerate() {
        put(value.known().ok().filter(|_| !zone.cells.contains(&cell)).map_or(0, Cell::int));
    }
}

/// The cells of the zone are left at 0.
pub(super) fn unpack(bytes: &[u8], values: &mut Vec<Value>) -> Zone {
    let mut numbers = bytes.split_inclusive(|&byte| byte < 0x80).map(|bytes| {
        let zigzag = bytes.iter().rev().fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7F));
        (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)
    });
    let open = numbers.next().unwrap_or(0) as usize;
    let cells = numbers.by_ref().take(open).map(|cell| cell as usize).collect();
    let bounds = numbers.by_ref().take(if open == 0 { 0 } else { (open + 1).pow(2) });
    let least = bounds.map(|number| if number == 0 { -UNBOUNDED } else { (number >> 1).into() }).collect();
    values.clear();
    values.extend(numbers.map(|number| Value::Known(number.into())));
    Zone { cells, least }
}
