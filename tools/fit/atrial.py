#!/usr/bin/env python3
"""Fit the model of `std.atrial`, from a folder that holds handheld and mitdb. Fit `std.irregularity` first.

Needs numpy and wfdb, and the built commands. With --without, a quarter of the patients is left out.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from irregularity import is_fibrillation
from perceptron import ROOT, Examples, main, outputs_by_record
from recordings import handheld_labels, records

MODULE = ROOT / "stdlib-qre/atrial.qre"

# About how many seconds the features lag behind a change of rhythm.
LAG = 6.0


def examples(data: Path) -> Examples:
    parts = []
    labels = handheld_labels(data / "handheld")
    for source, channel in (("handheld", 0), ("mitdb", 0), ("mitdb", 1)):
        found = outputs_by_record(MODULE, "examples", data / source, "--channel", str(channel))
        for patient, record in enumerate(records(data / source)):
            if (rows := found.get(Path(record).name)) is None:
                continue
            if source == "handheld":
                truth = np.full(len(rows), float(labels[Path(record).name] == "A"))
                weight = 30 / max(30, len(rows))
            else:
                truth, weight = is_fibrillation(record, np.maximum(1.0, rows[:, -1] - LAG)), 0.15
            parts.append((rows[:, :-1], truth[:, None], np.full(len(rows), weight), np.full(len(rows), patient)))
    return Examples(*(np.concatenate(part) for part in zip(*parts, strict=True)))


if __name__ == "__main__":
    main(__doc__, MODULE, examples, units=8, decay=1.5e-3)
