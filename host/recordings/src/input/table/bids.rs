//! A continuous recording of the Brain Imaging Data Structure: a table with no header, and JSON that describes it.

use std::path::{Path, PathBuf};

use qre_machine::{Error, Result};
use qre_text::printable;
use serde_json::{Map, Value};

use super::{Known, Rate};
use crate::files::{folder_of, read_text};
use crate::input::labels;

const MAX_BYTES: u64 = 4 << 20;
/// How far above a recording its data set's root may be: `sub-01/ses-1/func`.
const LEVELS: usize = 4;

/// What the sidecars of a `.tsv` or `.tsv.gz` file say, if they name its columns. They are added to `files`.
pub(in crate::input) fn sidecar(path: &Path, files: &mut Vec<PathBuf>) -> Result<Option<Known>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(stem) = [".tsv.gz", ".tsv.zst", ".tsv"].iter().find_map(|it| name.strip_suffix(it)) else {
        return Ok(None);
    };
    let (mut facts, paths) = (Map::new(), applicable(path, stem));
    for path in &paths {
        let invalid = |cause| Error::at(path.display(), format!("invalid JSON: {cause}"));
        let parsed = read_text(path, MAX_BYTES, "a BIDS sidecar")
            .and_then(|text| serde_json::from_str::<Map<_, _>>(&text).map_err(invalid));
        match parsed {
            Ok(more) => facts.extend(more),
            // Any table may have a file of that name beside it, but these cannot be read without theirs.
            Err(error) if stem.ends_with("_physio") => return Err(error),
            Err(_) => {}
        }
    }
    let (Some(Value::Array(names)), Some(nearest)) = (facts.get("Columns"), paths.last()) else { return Ok(None) };
    let place = printable(&nearest.file_name().unwrap_or_default().to_string_lossy());
    if names.is_empty() {
        return Ok(None);
    }
    let names: Vec<_> = names.iter().map(|name| name.as_str().unwrap_or_default().to_owned()).collect();
    let mut columns = labels::channels(&names);
    for (channel, name) in columns.iter_mut().zip(&names) {
        channel.is_status |= name == "trigger";
        if let Some(unit) = facts.get(name).and_then(|column| column["Units"].as_str()).filter(|&unit| unit != "n/a") {
            (channel.unit, channel.unit_from) = (unit.into(), place.clone());
        }
    }
    let hertz = facts.get("SamplingFrequency").and_then(|it| it.as_f64().or_else(|| it.as_str()?.parse().ok()));
    let rate = hertz.filter(|hertz| hertz.is_normal() && *hertz > 0.0).map(|hertz| Rate {
        hertz,
        place: place.clone(),
        is_sure: true,
    });
    files.extend(paths);
    Ok(Some(Known {
        form: Some(format!("BIDS, described by {place}")),
        delimiter: b'\t',
        columns,
        rate,
        ..Known::default()
    }))
}

/// The sidecars that apply, the nearest last. Within a data set, a file inherits from those whose names have only
/// parts of its own, as `task-rest_physio.json` has of `sub-01_task-rest_physio.tsv.gz`.
fn applicable(path: &Path, stem: &str) -> Vec<PathBuf> {
    let folder = folder_of(path).canonicalize().unwrap_or_default();
    let root = folder.ancestors().take(LEVELS).position(|folder| folder.join("dataset_description.json").is_file());
    let parts: Vec<_> = stem.split('_').collect();
    let mut found = Vec::new();
    for (level, folder) in folder.ancestors().take(root.map_or(0, |root| root + 1)).enumerate() {
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let own: Vec<_> = name.strip_suffix(".json").unwrap_or_default().split('_').collect();
            if own.last() == parts.last() && own.iter().all(|part| parts.contains(part)) {
                found.push((LEVELS - level, own.len(), entry.path()));
            }
        }
    }
    found.sort();
    let beside = Some(path.with_file_name(format!("{stem}.json"))).filter(|beside| root.is_none() && beside.is_file());
    found.into_iter().map(|(.., path)| path).chain(beside).collect()
}
