#!/usr/bin/env python3
"""Fit the model of `std.atrial`, from a folder that holds handheld and mitdb. Fit `std.irregularity` first.

Needs numpy and wfdb, and the built commands. With --without, a quarter of the patients is left out.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from datasets import handheld_labels, records
from irregularity import is_fibrillation
from perceptron import ROOT, Examples, Floats, Model, fit, main, outputs, outputs_by_record

MODULE = ROOT / "stdlib-qre/atrial.qre"

# About how many seconds the features lag behind a change of rhythm.
LAG = 6.0


def synthetic(pieces: int = 90, seconds: int = 60, rate: int = 200) -> tuple[Floats, ...]:
    """What the recordings lack: a baseline with nothing on it. Two pieces in three have no P waves, and are AF."""
    random, time, leads = np.random.default_rng(0), np.arange(seconds * rate) / rate, []
    for piece in range(pieces):
        scatter = random.uniform(-0.35, 0.35, 200) if piece % 2 else random.gamma(4, 0.1, 200) - 0.4
        p_wave = (0.0 if piece % 3 else random.uniform(0.1, 0.2), -random.uniform(0.14, 0.19), 0.022)
        t_wave = (random.uniform(0.1, 0.35), random.uniform(0.17, 0.26), random.uniform(0.03, 0.05))
        lead = random.normal(0, random.choice([0, 0.003, 0.01]), len(time))
        for beat in np.cumsum(random.uniform(0.5, 0.95) * (1 + scatter)):
            near = np.abs(time - beat) < 0.5
            for size, at, spread in (p_wave, (-0.1, -0.025, 0.008), (1.0, 0.0, 0.011), (-0.2, 0.028, 0.009), t_wave):
                lead[near] += size * np.exp(-0.5 * ((time[near] - beat - at) / spread) ** 2)
        leads.append(lead)
    rows = outputs(MODULE, "examples", np.concatenate(leads), "--rate", str(rate))
    # The start of a piece still shows the one before it.
    rows = rows[rows[:, -1] % seconds > 15]
    patients = rows[:, -1] // seconds
    return rows[:, 1:-1], (patients[:, None] % 3 > 0).astype(float), np.full(len(rows), 0.2), patients


def examples(data: Path) -> Examples:
    parts = [synthetic()]
    labels = handheld_labels(data / "handheld")
    for source, channel in (("handheld", 0), ("mitdb", 0), ("mitdb", 1)):
        found = outputs_by_record(MODULE, "examples", data / source, "--channel", str(channel))
        for patient, record in enumerate(records(data / source)):
            if (rows := found.get(Path(record).name)) is None:
                continue
            if source == "handheld":
                truth = np.full(len(rows), float(labels[Path(record).name] == "A"))
                # The last beats decide the record's verdict.
                lateness = np.minimum(rows[:, -1], 28) ** 2
                weights = 30 * lateness / lateness.sum()
            else:
                truth = is_fibrillation(record, np.maximum(1.0, rows[:, -1] - LAG))
                weights = np.full(len(rows), 0.05)
            parts.append((rows[:, :-1], truth[:, None], weights, np.full(len(rows), float(patient))))
    return Examples(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def fitted(found: Examples, without: int | None) -> Model:
    return fit(found, without, units=8, decay=6e-4, steps=4000)


if __name__ == "__main__":
    main(__doc__, MODULE, examples, fitted)
