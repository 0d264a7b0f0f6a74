#!/usr/bin/env python3
"""Print the figures of `af.qre` or `monitor.qre` in docs/accuracy.md, from a folder of public databases.

Needs numpy and wfdb, and the built commands. With --only, it scores the patients that a fit left out by --without.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import wfdb
from datasets import beat_times, handheld_labels, labels_at, records, rhythms
from perceptron import FOLDS, QREC, ROOT

# A start, an end and a name.
Span = tuple[float, float, str]
Row = dict[str, str]

VENTRICULAR = ("Vt", "Vf")
FLUTTER_OR_FIBRILLATION = ("VF", "VFIB", "VFL")


def run(example: str, *arguments: str) -> list[Row]:
    command = [str(QREC), "run", str(ROOT / "examples" / example), *arguments]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return list(csv.DictReader(done.stdout.splitlines()))


def chosen(folder: Path, only: int | None) -> list[str]:
    return [record for patient, record in enumerate(records(folder)) if only in (None, patient % FOLDS)]


def spans(starts: list[tuple[float, str]], end: float) -> list[Span]:
    return [(start, stop, name) for (start, name), (stop, _) in zip(starts, [*starts[1:], (end, "")], strict=True)]


def shared(a: Span, b: Span) -> float:
    return max(0.0, min(a[1], b[1]) - max(a[0], b[0]))


class Tally:
    """Shares, each as a part of a whole. An F1 is twice the hits, as a share of all that is true or found."""

    def __init__(self) -> None:
        self.parts: Counter[str] = Counter()
        self.wholes: Counter[str] = Counter()

    def add(self, name: str, part: float, whole: float) -> None:
        self.parts[name] += round(100 * part)
        self.wholes[name] += round(100 * whole)

    def __str__(self) -> str:
        shares = [(name, self.parts[name], whole) for name, whole in self.wholes.items() if whole]
        return "\n".join(f"{name}: {100 * part / whole:.1f}% of {whole / 100:.0f}" for name, part, whole in shares)


def score_af(data: Path, only: int | None, tally: Tally, *flags: str) -> None:
    for source, annotator in (("afdb", "qrs"), ("ltafdb", "atr"), ("nsrdb", "atr")):
        for record in chosen(data / source, only):
            times = beat_times(record, annotator)
            with tempfile.TemporaryDirectory() as scratch:
                np.save(path := Path(scratch) / "intervals.npy", np.round(1000 * np.diff(times)))
                rows = run("af.qre", str(path), "--unit", "ms", *flags)
            starts = [max(int(row["at"]), int(row["sample"]) - 128) for row in rows]
            latest = np.searchsorted(starts, np.arange(len(times) - 1), side="right") - 1
            said, names = np.array([row["af"] == "true" for row in rows])[latest], labels_at(record, times[1:])
            real, other = names == "AFIB", ~np.isin(names, ["AFIB", "AFL"])
            tally.add(f"{source}, sensitivity", (said & real).sum(), real.sum())
            tally.add(f"{source}, specificity", (~said & other).sum(), other.sum())


def verdicts(folder: Path, only: int | None, *flags: str) -> dict[str, list[Span]]:
    """The spans of each record, in seconds."""
    changes: dict[str, list[Row]] = {record: [] for record in chosen(folder, only)}
    for row in run("monitor.qre", *changes, "--channel", "0", *flags):
        changes[str(folder / Path(row["record"]).name)].append(row)
    found = {}
    for record, rows in changes.items():
        header = wfdb.rdheader(record)
        found[record] = spans([(int(row["at"]) / header.fs, row["rhythm"]) for row in rows], header.sig_len / header.fs)
    return found


def score_handheld(data: Path, only: int | None, tally: Tally, *flags: str) -> None:
    labels = handheld_labels(data / "handheld")
    for record, said in verdicts(data / "handheld", only, *flags).items():
        label = labels[Path(record).name]
        for verdict, letter in (("Af", "A"), ("Noise", "~")):
            called = 2 * sum(end - start for start, end, name in said if name == verdict) >= said[-1][1]
            tally.add(f"handheld, F1 of {verdict}", 2 * (called and label == letter), called + (label == letter))
        tally.add("handheld, records with Vt or Vf", any(name in VENTRICULAR for *_, name in said), 1)


def score_mitdb(data: Path, only: int | None, tally: Tally, *flags: str) -> None:
    for record, said in verdicts(data / "mitdb", only, *flags).items():
        truth = spans(rhythms(record), said[-1][1])
        alarms = [span for span in said if span[2] in VENTRICULAR]
        for span in truth:
            length, af = span[1] - span[0], sum(shared(span, other) for other in said if other[2] == "Af")
            if span[2] != "AFL":
                tally.add("mitdb, F1 of Af by time", *((2 * af, length + af) if span[2] == "AFIB" else (0, af)))
            if span[2] == "VT":
                tally.add("mitdb, runs of VT found", any(shared(span, alarm) for alarm in alarms), 1)
            if span[2] == "SVTA":
                tally.add(
                    "mitdb, runs of SVT found", any(shared(span, other) for other in said if other[2] == "Svt"), 1
                )
        for alarm in alarms:
            is_true = any(shared(span, alarm) for span in truth if span[2] in ("VT", "VFL"))
            tally.add("mitdb, Vt and Vf that are true", is_true, 1)


def score_vfdb(data: Path, only: int | None, tally: Tally, *flags: str) -> None:
    for record, said in verdicts(data / "vfdb", only, *flags).items():
        for span in spans(rhythms(record), said[-1][1]):
            if span[2] != "NOISE":
                kind = "fibrillation" if span[2] in FLUTTER_OR_FIBRILLATION else "VT" if span[2] == "VT" else "the rest"
                for called in (VENTRICULAR, ("Vf",)):
                    part = sum(shared(span, other) for other in said if other[2] in called)
                    tally.add(f"vfdb, {kind} as {' or '.join(called)}", part, span[1] - span[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", choices=["af", "monitor"])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", type=int, choices=range(FOLDS), help="the quarter of the patients to score")
    arguments, flags = parser.parse_known_args()
    tally = Tally()
    for score in [score_af] if arguments.program == "af" else [score_handheld, score_mitdb, score_vfdb]:
        score(arguments.data, arguments.only, tally, *flags)
    print(tally)


if __name__ == "__main__":
    main()
