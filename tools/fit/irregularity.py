#!/usr/bin/env python3
"""Fit the model of `std.irregularity`, from a folder that holds afdb, ltafdb and nsrdb.

Needs numpy and wfdb, and the built commands. With --without, a quarter of the patients is left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from datasets import beat_times, labels_at, records
from numpy.typing import NDArray
from perceptron import ROOT, Examples, Floats, Model, Runs, fit, main, outputs

Indices = NDArray[np.int64]

MODULE = ROOT / "stdlib-qre/irregularity.qre"
# Each source's beats, and how many blocks are taken from a record.
SOURCES = {"afdb": ("qrs", 60), "ltafdb": ("atr", 20), "nsrdb": ("atr", 12)}
BLOCK = 1000
LAG = 2
GAP = 99.0

# The feature that tells how many of the recent intervals were like none of the three before.
IRREGULAR = 45


def is_fibrillation(record: str, times: Floats) -> Floats:
    """1 or 0 at each time in seconds, or NaN in atrial flutter."""
    names = labels_at(record, times)
    return np.where(names == "AFL", np.nan, names == "AFIB")


def excerpts(random: np.random.Generator, truth: Floats, blocks: int) -> Iterator[tuple[Indices, float]]:
    """The beats of each excerpt of a record, and the factor by which its intervals are changed."""
    count = len(truth) // BLOCK
    is_mixed = np.ptp(np.nan_to_num(truth[: count * BLOCK]).reshape(count, BLOCK), axis=1)
    chances = (1 + 3 * is_mixed) / (1 + 3 * is_mixed).sum()
    for block in np.sort(random.choice(count, min(count, blocks), replace=False, p=chances)):
        yield block * BLOCK + np.arange(BLOCK), random.choice([1, 1, random.uniform(0.75, 1.3)])
    # Short ones teach the model what the start of a recording looks like.
    for start in random.integers(len(truth) - 40, size=2 * blocks):
        yield start + np.arange(40), 1.0
    # Real changes of rhythm are scarce, so more are made by splicing.
    pools = [np.flatnonzero(truth[:-200] == label) for label in (0, 1)]
    if min(map(len, pools)) >= 300:
        parts = [random.choice(pools[i % 2]) + np.arange(random.integers(30, 200)) for i in range(2 * blocks)]
        yield np.concatenate(parts), random.uniform(0.8, 1.2)


def examples(data: Path) -> Examples:
    random, intervals, truths, patients = np.random.default_rng(0), [], [], []
    for source, (annotator, blocks) in SOURCES.items():
        for patient, record in enumerate(records(data / source)):
            times = beat_times(record, annotator)
            whole, truth = np.diff(times).round(3), is_fibrillation(record, times[1:])
            for beats, factor in excerpts(random, truth, blocks):
                intervals.append(np.append(GAP, factor * whole[beats]))
                truths.append(np.append([np.nan] * (1 + LAG), truth[beats[:-LAG]]))
                patients.append(np.full(1 + len(beats), float(patient)))
    features = outputs(MODULE, "examples", np.concatenate(intervals))[:, 1:] / 1000
    truth = np.concatenate(truths)
    # Irregular rhythms that are not fibrillation are scarce, and are where the false episodes come from.
    weights = np.where(truth == 0, 1 + 24 * features[:, IRREGULAR] ** 2, 1)
    return Examples(features, truth[:, None], weights, np.concatenate(patients))


def fitted(found: Examples, without: int | None) -> Model:
    return fit(found, without, units=12, decay=5e-4, steps=1200, runs=Runs(length=128, count=48, doubt=0.02))


if __name__ == "__main__":
    main(__doc__, MODULE, examples, fitted)
