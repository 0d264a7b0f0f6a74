#!/usr/bin/env python3
"""Fit the ventricular tachycardia alarm of examples/alarms.qre, or score all five, on the 2015 Challenge's records.

The folder holds records that end at their alarm, with the channels `first`, `second` and `pulse`. The first two
comments of each header are the alarm and its verdict. Needs numpy, scipy and wfdb, and the built commands.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
from pathlib import Path

import numpy as np
import wfdb
from datasets import records
from perceptron import QREC, ROOT, Floats, outputs_by_record
from scipy import optimize, special

PROGRAM = ROOT / "examples/alarms.qre"
HEADING = "// Written by tools/fit/alarms.py.\n"
COLUMNS = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "vt",
    "Ventricular_Flutter_Fib": "vf",
}
SECONDS, LOOKS_A_SECOND, FOLDS = 16, 4, 5
MISS = 5


def fit(looks: Floats, truth: Floats, weights: Floats) -> Floats:
    """A logistic regression in which each record is judged by about the highest of its looks."""
    penalty = 2 * looks.var((0, 1))

    def loss(model: Floats) -> tuple[float, Floats]:
        scores = 4 * looks @ model
        odds = special.logsumexp(scores, axis=1, b=0.25) / 4
        slope = np.einsum("r,rl,rlf->f", weights * (special.expit(odds) - truth), special.softmax(scores, 1), looks)
        return weights @ (np.logaddexp(0, odds) - truth * odds) + penalty @ model**2, slope + 2 * penalty * model

    return np.asarray(optimize.minimize(loss, np.zeros(looks.shape[2]), jac=True).x)


def refit(folder: Path, alarms: dict[str, tuple[str, bool]]) -> None:
    """Records of slow rhythms join the false alarms, with less weight, so that the alarm is silent on those too."""
    found = outputs_by_record(PROGRAM, "examples", folder)
    names = [name for name, (alarm, _) in alarms.items() if alarm in ("vt", "asystole", "bradycardia")]
    looks = np.array([found[name][-SECONDS * LOOKS_A_SECOND :] for name in names])
    is_vt = np.array([alarms[name][0] == "vt" for name in names])
    truth = np.array([float(alarms[name] == ("vt", True)) for name in names])
    weights = np.where(is_vt, np.where(truth, MISS + 1, 1), 0.3)
    rings = np.zeros(len(names), bool)
    for fold in range(FOLDS):
        out = np.arange(len(names)) % FOLDS == fold
        rings[out] = (looks[out] @ fit(looks[~out], truth[~out], weights[~out])).max(1) > 0
    print(f"vt, on records left out: {rings[truth == 1].sum()} true and {rings[is_vt & (truth == 0)].sum()} false")
    numbers = ", ".join(f"{x:.3f}" for x in fit(looks, truth, weights))
    PROGRAM.write_text(f"{PROGRAM.read_text().split(HEADING)[0]}{HEADING}const VT_WEIGHTS = [{numbers}]\n")


def score(folder: Path, alarms: dict[str, tuple[str, bool]]) -> None:
    """An alarm is confirmed if its column holds at some time in the last `SECONDS`."""
    table = subprocess.run([QREC, "run", PROGRAM, folder], check=True, stdout=subprocess.PIPE, text=True).stdout
    headers = {name: wfdb.rdheader(str(folder / name)) for name in alarms}
    rings = dict.fromkeys(alarms, False)
    for row in csv.DictReader(table.splitlines()):
        name = row["record"]
        is_late = int(row["sample"]) > headers[name].sig_len - SECONDS * headers[name].fs
        rings[name] = row[alarms[name][0]] == "true" or is_late and rings[name]
    for column in COLUMNS.values():
        true, false = ([rings[name] for name in alarms if alarms[name] == (column, real)] for real in (True, False))
        print(f"| `{column}` | {sum(true)} of {len(true)} | {sum(false)} of {len(false)} |")
    right = sum(rings[name] == real for name, (_, real) in alarms.items())
    missed = sum(real and not rings[name] for name, (_, real) in alarms.items())
    print(f"score {100 * right / (len(alarms) + (MISS - 1) * missed):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["fit", "score"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    comments = {Path(record).name: wfdb.rdheader(record).comments for record in records(arguments.folder)}
    alarms = {name: (COLUMNS[lines[0]], lines[1].startswith("True")) for name, lines in comments.items()}
    (refit if arguments.task == "fit" else score)(arguments.folder, alarms)


if __name__ == "__main__":
    main()
