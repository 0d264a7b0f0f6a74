"""Read the labels of WFDB records."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray


def records(folder: Path) -> list[str]:
    found = [str(header.with_suffix("")) for header in sorted(folder.glob("*.hea"))]
    if not found:
        raise SystemExit(f"no WFDB records in {folder}")
    return found


def beat_times(record: str, annotator: str) -> NDArray[np.float64]:
    """In seconds."""
    marks = wfdb.rdann(record, annotator)
    return np.asarray(marks.sample[np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ?"))] / marks.fs)


def rhythms(record: str) -> list[tuple[float, str]]:
    """The second at which each labelled rhythm begins, and its name, such as AFIB."""
    marks = wfdb.rdann(record, "atr")
    notes = zip(marks.sample, marks.aux_note, strict=True)
    return [(at / marks.fs, note[1:].strip("\0 ")) for at, note in notes if note.startswith("(")]


def labels_at(record: str, times: NDArray[np.float64]) -> NDArray[np.str_]:
    """The rhythm at each time in seconds, which is empty before the first label."""
    starts, names = zip((-np.inf, ""), *rhythms(record), strict=True)
    return np.array(names)[np.searchsorted(starts, times, side="right") - 1]


def handheld_labels(folder: Path) -> dict[str, str]:
    """N, A, O or ~, by the name of the record."""
    return dict(line.split(",") for line in (folder / "REFERENCE").read_text().split())
