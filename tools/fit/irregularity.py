#!/usr/bin/env python3
"""Fit the model of `std.irregularity`, from a folder that holds afdb, ltafdb and nsrdb.

Needs numpy and wfdb, and the built commands. With --without, a quarter of the patients is left out.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from datasets import beat_times, labels_at, records
from perceptron import ROOT, Examples, Floats, main, outputs

MODULE = ROOT / "stdlib-qre/irregularity.qre"
SOURCES = {"afdb": ("qrs", 5.0), "ltafdb": ("atr", 1.0), "nsrdb": ("atr", 1.0)}
LAG = 12
GAP = 99.0


def is_fibrillation(record: str, times: Floats) -> Floats:
    """1 or 0 at each time in seconds, or NaN in atrial flutter."""
    names = labels_at(record, times)
    return np.where(names == "AFL", np.nan, names == "AFIB")


def examples(data: Path) -> Examples:
    intervals, truths, weights, patients = [], [], [], []
    for source, (annotator, weight) in SOURCES.items():
        for patient, record in enumerate(records(data / source)):
            times = beat_times(record, annotator)
            whole, truth = np.diff(times), np.roll(is_fibrillation(record, times[1:]), LAG)
            # Short excerpts, each after a gap, teach the model what the start of a recording looks like.
            chosen = (np.arange(0, len(whole) - 41, 400)[:, None] + np.arange(41)).ravel()
            excerpts = np.where(np.arange(len(chosen)) % 41 == 0, GAP, whole[chosen])
            intervals += [excerpts, whole]
            truths += [truth[chosen], truth]
            weights.append(np.full(len(chosen) + len(whole), weight))
            patients.append(np.full(len(chosen) + len(whole), float(patient)))
    rows = outputs(MODULE, "examples", np.concatenate(intervals))
    at = rows[:, 0].astype(int)
    return Examples(
        rows[:, 1:], np.concatenate(truths)[at, None], np.concatenate(weights)[at], np.concatenate(patients)[at]
    )


if __name__ == "__main__":
    main(__doc__, MODULE, examples, units=12, decay=2e-4)
