//! A run's state as bytes, from which its streams resume exactly. `docs/running.md` gives the layout.

use std::path::Path;

use qre_vm::Cell;
use qre_vm::format::checksum;

use crate::read::read_signed;
use crate::{Bytecode, Error, Keys, Result, Runner};

const MAGIC: [u8; 4] = *b"\x89QST";
const VERSION: u32 = 1;
/// Room for the most machines that a run may have, with their keys.
const MAX_BYTES: u64 = 2 << 30;

/// Reads a file of state for [`open`]. Of any other file it gives only the first bytes.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_signed(path, &MAGIC, MAX_BYTES, "saved state")
}

/// The state as bytes.
pub fn encode(bytecode: &Bytecode, runner: &Runner<'_>, keys: Option<&Keys>) -> Vec<u8> {
    let state_cells = runner.program.bounds().state_cells;
    let put = |bytes: &mut Vec<u8>, cells: &[Cell]| bytes.extend(cells.iter().flat_map(|cell| cell.0.to_le_bytes()));
    let mut bytes = [MAGIC, VERSION.to_le_bytes(), [0; 4]].concat();
    let start = bytes.len();
    bytes.extend(bytecode.identity());
    put(&mut bytes, &[keys.is_some().into(), Cell(runner.lanes.len() as u64)]);
    put(&mut bytes, &runner.fresh[..state_cells]);
    for (index, lane) in runner.lanes.iter().enumerate() {
        let key = keys.map_or("", |keys| &keys.names[index]);
        put(&mut bytes, &[Cell(key.len() as u64)]);
        bytes.extend(key.as_bytes());
        for cells in [&[Cell(lane.origin)], &lane.last[..], &lane.memory[..state_cells]] {
            put(&mut bytes, cells);
        }
    }
    let sum = checksum(&bytes[start..]).to_le_bytes();
    bytes[start - sum.len()..start].copy_from_slice(&sum);
    bytes
}

/// Checks that `bytes` are a whole state of `bytecode`. Returns whether its run had keys, and its streams.
pub fn open<'a>(bytes: &'a [u8], bytecode: &Bytecode) -> Result<(bool, Body<'a>)> {
    let foreign = || Error::new("this is not a file that --save-state wrote");
    let mut body = Body(bytes.strip_prefix(&MAGIC).ok_or_else(foreign)?);
    let version = u32::from_le_bytes(body.array().ok_or_else(damaged)?);
    if version != VERSION {
        return Err(Error::new(format!(
            "the saved state has format version {version}, but this build reads {VERSION}"
        )));
    }
    if body.array().map(u32::from_le_bytes) != Some(checksum(body.0)) {
        return Err(damaged());
    }
    if body.array() != Some(bytecode.identity()) {
        return Err(Error::new("the state was saved by another program")
            .with_help("state fits only the same bytecode: the same source, rate, consts and version of qrec"));
    }
    Ok((body.cell().ok_or_else(damaged)?.bool(), body))
}

fn damaged() -> Error {
    Error::new("the saved state is damaged or cut short")
}

/// The unread bytes of a state.
pub struct Body<'a>(&'a [u8]);

impl Body<'_> {
    /// Gives the streams to a runner that has none.
    pub fn restore(self, runner: &mut Runner<'_>, keys: Option<&mut Keys>) -> Result<()> {
        self.streams(runner, keys).ok_or_else(damaged)
    }

    fn streams(mut self, runner: &mut Runner<'_>, mut keys: Option<&mut Keys>) -> Option<()> {
        let state_cells = runner.program.bounds().state_cells;
        let fits = |lanes: &Cell| (keys.is_some() || lanes.0 <= 1) && runner.has_room_for(lanes.0 as usize);
        let lanes = self.cell().filter(fits)?;
        self.fill(&mut runner.fresh[..state_cells])?;
        runner.agenda = None;
        for _ in 0..lanes.0 {
            let length = self.cell()?.0.try_into().ok()?;
            let key = str::from_utf8(self.0.split_off(..length)?).ok()?;
            if let Some(keys) = &mut keys {
                keys.add(key);
            }
            let mut lane = runner.new_lane(self.cell()?.0, keys.is_some().then_some(key));
            self.fill(&mut lane.last)?;
            self.fill(&mut lane.memory[..state_cells])?;
            runner.lanes.push(lane);
        }
        self.0.is_empty().then_some(())
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn cell(&mut self) -> Option<Cell> {
        self.array().map(u64::from_le_bytes).map(Cell)
    }

    fn fill(&mut self, cells: &mut [Cell]) -> Option<()> {
        cells.iter_mut().try_for_each(|cell| self.cell().map(|read| *cell = read))
    }
}
