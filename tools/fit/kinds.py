#!/usr/bin/env python3
"""Fit the models of `std.kinds` and score them, from a folder that holds mitdb and noise.

Needs numpy and wfdb, and the built commands. It prints two rows of scores: with each group of patients left out of the
fit in turn, and with all of them in it. The second fit is the one that it writes.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from datasets import records
from numpy.typing import NDArray
from perceptron import QREC, ROOT, Examples, Floats, fit

MODULE = ROOT / "stdlib-qre/kinds.qre"
RATE = 360
SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VEr", "F": "F", "Q": "Q/f?"}
KIND = {symbol: kind for kind, symbols in SYMBOLS.items() for symbol in symbols}
PACED = ("102", "104", "107", "217")
GROUPS = 6
# How many of the columns of `examples` after the first are `ventricular_features`.
VENTRICULAR = 18

Kinds = NDArray[np.str_]


class Labels:
    """The labelled beats of a record, and its stretches of flutter, in which none is labelled."""

    def __init__(self, record: str) -> None:
        marks = wfdb.rdann(record, "atr")
        is_beat = np.isin(marks.symbol, list(KIND))
        self.times = marks.sample[is_beat]
        self.kinds = np.array([KIND[symbol] for symbol in marks.symbol if symbol in KIND])
        self.flutter = marks.sample[np.isin(marks.symbol, ["[", "]"])]

    def of(self, found: Floats) -> Kinds:
        """The label of each detection: that of the beat within 150 ms, "-" if there is none, and "" in flutter."""
        kinds = np.where(np.searchsorted(self.flutter, found) % 2 == 1, "", "-")
        nearest = np.searchsorted((found[1:] + found[:-1]) / 2, self.times)
        is_near = abs(found[nearest] - self.times) <= 0.15 * RATE
        kinds[nearest[is_near]] = self.kinds[is_near]
        return kinds


def signals(record: str, noises: list[Floats], random: np.random.Generator) -> Iterator[tuple[Floats, float]]:
    """Five leads made from a record's two, each with its weight. The last has bursts of recorded noise."""
    first, second = wfdb.rdrecord(record).p_signal.T
    yield from ((first, 2.5), (second, 0.5), (0.7 * (first + second), 1.0), (0.7 * (first - second), 1.0))
    size = np.median([np.ptp(piece) for piece in np.array_split(first, len(first) // (2 * RATE))])
    bursts = []
    for piece in np.array_split(first, len(first) // (30 * RATE)):
        noise = noises[random.integers(len(noises))]
        burst = noise[random.integers(len(noise) - len(piece)) :][: len(piece)]
        bursts.append((burst - burst.mean()) / noise.std() * np.hanning(len(piece)) * random.uniform(0, 0.25 * size))
    yield first + np.concatenate(bursts), 1.0


def built(module: Path, entry: str, scratch: Path) -> Path:
    """The bytecode of a stream of a module."""
    program = scratch / f"{entry}.qbc"
    command = [str(QREC), "build", str(module), "--entry", entry, "--rate", str(RATE), "-o", str(program)]
    subprocess.run(command, check=True)
    return program


def run(program: Path, *words: str) -> list[str]:
    """The lines that a program prints."""
    command = [str(QREC.with_name("qrevm")), "run", str(program), *words]
    return subprocess.check_output(command, text=True).splitlines()


@dataclass
class Beats:
    """A row of each for every beat that was found. A rarity is high if the patient has few ventricular beats."""

    features: Floats
    kinds: Kinds
    weights: Floats
    groups: Floats
    rarities: Floats


def found_beats(data: Path, groups: dict[str, int], scratch: Path) -> Beats:
    noises = [lead for record in records(data / "noise") for lead in wfdb.rdrecord(record).p_signal.T]
    program, random, parts = built(MODULE, "examples", scratch), np.random.default_rng(0), []
    for record, group in groups.items():
        labels = Labels(record)
        rarity = np.sqrt(500 / (100 + np.sum(labels.kinds == "V")))
        for samples, weight in signals(record, noises, random):
            np.save(path := scratch / "lead.npy", samples)
            rows = np.loadtxt(run(program, str(path)), delimiter=",", skiprows=1)[:, 1:]
            parts.append(
                (rows[:, 2:], labels.of(rows[:, 1]), *(np.full(len(rows), x) for x in (weight, group, rarity)))
            )
    return Beats(*map(np.concatenate, zip(*parts, strict=True)))


def logistic(features: Floats, truth: NDArray[np.bool_], weights: Floats) -> Floats:
    """Logistic regression by Newton's method, with a small penalty on every weight but that of a constant feature."""
    penalty, found = np.diag(20 * features.var(0)), np.zeros(features.shape[1])
    for _ in range(12):
        chance = 0.5 + 0.5 * np.tanh(0.5 * features @ found)
        curvature = (features.T * weights * chance * (1 - chance)) @ features + penalty
        found -= np.linalg.solve(curvature, features.T @ (weights * (chance - truth)) + penalty @ found)
    return found


def write_fitted(module: Path, beats: Beats, without: int | None) -> None:
    weights = beats.weights * (beats.groups != without) * (beats.kinds != "")
    ventricular, atrial = np.hsplit(beats.features, [VENTRICULAR])

    # Nothing is learnt from a fusion beat, which may be called either, or from a ventricular beat that looks normal in
    # this lead. Paced beats, and the many that are just like the usual one, count for less. So do the ventricular
    # beats of a patient who has many, or a few patients would decide what one looks like.
    is_v, unlike = beats.kinds == "V", ventricular[:, 0]
    is_moot, is_easy = (beats.kinds == "F") | is_v & (unlike < -2.3), (beats.kinds == "Q") | (unlike < -3.2)
    emphasis = np.select([is_moot, is_v, is_easy], [0.0, 1.7 * beats.rarities, 0.3], 1.0)
    examples = Examples(ventricular, 1.0 * is_v[:, None], weights * emphasis, beats.groups)
    model = fit(examples, None, units=8, decay=3e-3, steps=6000)
    model.write(module)

    # The second model is asked only if the first calls neither this beat nor the one before ventricular.
    called = model.odds(ventricular)[:, 0] > 0
    is_s, is_asked = beats.kinds == "S", ~(called | np.roll(called, 1)) & (beats.kinds != "Q")
    # An escape beat is labelled S but is not early, and would teach that timing matters less than it does.
    is_asked &= ~is_s | (atrial[:, 0] > 0.04)
    numbers = logistic(atrial, is_s, weights * is_asked * np.where(is_s, 2.0, 1.0))
    with module.open("a") as text:
        text.write(f"\nconst ATRIAL = [{', '.join(f'{x:.3f}' for x in numbers)}]\n")


def confusion(program: Path, record: str) -> Counter[tuple[str, str]]:
    """How often each label got each kind in the first lead. "-" stands for a beat that one of the two lacks."""
    rows = list(csv.DictReader(run(program, record, "--channel", "0")))
    labels = Labels(record)
    truth = labels.of(np.array([float(row["at"]) for row in rows])).tolist()
    missed = Counter(labels.kinds.tolist()) - Counter(truth)
    pairs = Counter((label, row["kind"]) for label, row in zip(truth, rows, strict=True) if label)
    return pairs + Counter({(label, "-"): count for label, count in missed.items()})


def report(name: str, pairs: Counter[tuple[str, str]]) -> None:
    """As in EC57, calling a fusion beat V is no error, and nor is any kind for a beat that is labelled unknown."""
    print(name)
    for kind, excused in (("V", "FQ"), ("S", "Q"), ("F", "Q")):
        real = sum(count for (label, _), count in pairs.items() if label == kind)
        called = sum(count for (label, said), count in pairs.items() if said == kind and label not in excused)
        hits = 100 * pairs[kind, kind]
        print(f"  {kind}: Se {hits / real:.1f}, +P {hits / max(1, called):.1f}, F1 {2 * hits / (real + called):.1f}")
    for label in "NSVFQ-":
        print(f"  {label}", *(f"{pairs[label, said]:6}" for said in "NSVFQ-"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    # Dealing the patients out in order of their ectopic beats gives every group some.
    ranked = sorted(records(data / "mitdb"), key=lambda record: -np.isin(Labels(record).kinds, ["V", "S"]).sum())
    groups = {record: rank % GROUPS for rank, record in enumerate(ranked)}
    scored = [record for record in groups if Path(record).name not in PACED]
    held_out = Counter[tuple[str, str]]()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        beats = found_beats(data, groups, scratch)
        (copy := scratch / MODULE.name).write_text(MODULE.read_text())
        for group in range(GROUPS):
            write_fitted(copy, beats, without=group)
            program = built(copy, "classified_beats", scratch)
            held_out += sum((confusion(program, record) for record in scored if groups[record] == group), Counter())
        report("patients left out", held_out)
        write_fitted(MODULE, beats, without=None)
        program = built(MODULE, "classified_beats", scratch)
        report("patients in the fit", sum((confusion(program, record) for record in scored), Counter()))


if __name__ == "__main__":
    main()
