#!/usr/bin/env python3
"""Print the tables of beat detection in docs/accuracy.md and docs/detectors.md, from a folder of labelled WFDB records.

Needs numpy, scipy and wfdb, and the built commands.
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

ROOT = Path(__file__).resolve().parent.parent
DETECTORS = ["beats", "pan_tompkins", "wpm", "mdt", "wpb"]
THRESHOLDS = [0.04, 0.06, 0.08, 0.12, 0.16, 0.24, 0.36]
BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ?"

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Lead:
    """One channel of a record in mV, and the samples of its beats."""

    samples: Samples
    rate: float
    beats: list[int]


Change = Callable[[Lead], Lead]


def resampled(rate: int) -> Change:
    def change(lead: Lead) -> Lead:
        ratio = Fraction(rate / lead.rate).limit_denominator(1000)
        samples = signal.resample_poly(lead.samples, ratio.numerator, ratio.denominator, padtype="edge")
        return Lead(samples, rate, [round(at * rate / lead.rate) for at in lead.beats])

    return change


def scaled(gain: float, offset: float = 0.0) -> Change:
    return lambda lead: replace(lead, samples=gain * lead.samples + offset)


def sine(frequency: float, height: float) -> Change:
    def change(lead: Lead) -> Lead:
        time = np.arange(len(lead.samples)) / lead.rate
        return replace(lead, samples=lead.samples + height * np.sin(2 * np.pi * frequency * time))

    return change


def noise(deviation: float, band: tuple[float, float] | None = None, duty: float = 1.0) -> Change:
    """Gaussian noise, white or in a band of hertz, during the last `duty` of every 20 seconds."""

    def change(lead: Lead) -> Lead:
        added = np.random.default_rng(0).standard_normal(len(lead.samples))
        if band:
            added = signal.sosfilt(signal.butter(2, band, "bandpass", fs=lead.rate, output="sos"), added)
        is_on = np.arange(len(added)) / lead.rate % 20 >= 20 * (1 - duty)
        return replace(lead, samples=lead.samples + is_on * deviation * added / added.std())

    return change


def recorded(name: Path, third: int) -> Change:
    """The first five minutes, with the first, second or third five of a noise that is as strong as they are.

    The lead's power is taken as an eighth of the squared height of its beats, and the noise's is that within a second.
    """

    def change(lead: Lead) -> Lead:
        second, reach = int(lead.rate), int(0.05 * lead.rate)
        source = wfdb.rdrecord(str(name), channels=[0])
        added = resampled(second)(Lead(source.p_signal[:, 0], source.fs, [])).samples
        added = added[300 * second * third :][: 300 * second]
        beats = [at for at in lead.beats if reach < at < len(added)]
        height = np.median([np.ptp(lead.samples[at - reach : at + reach]) for at in beats])
        gain = np.sqrt(height**2 / 8 / added.reshape(-1, second).var(1).mean())
        return replace(lead, samples=lead.samples[: len(added)] + gain * added)

    return change


WEARABLE = [scaled(0.5), sine(0.3, 0.5), sine(50, 0.05), noise(0.03), noise(0.15, (1, 10), duty=0.25)]
PERTURBATIONS: dict[str, list[Change]] = {
    "none": [],
    **{f"resampled to {rate} Hz": [resampled(rate)] for rate in (125, 200, 1000, 2000)},
    "× 0.2": [scaled(0.2)],
    "× 5": [scaled(5)],
    "inverted": [scaled(-1)],
    "offset by 5 mV": [scaled(1, 5)],
    "wander: 1 mV at 0.3 Hz": [sine(0.3, 1)],
    "hum: 0.3 mV at 50 Hz": [sine(50, 0.3)],
    "hum: 0.3 mV at 60 Hz": [sine(60, 0.3)],
    "white noise: 0.1 mV": [noise(0.1)],
    "white noise: 0.25 mV": [noise(0.25)],
    "muscle bursts: 0.4 mV, 15–60 Hz": [noise(0.4, (15, 60), duty=0.25)],
    "motion bursts: 0.4 mV, 1–10 Hz": [noise(0.4, (1, 10), duty=0.25)],
    **{f"wearable at {rate} Hz": [resampled(rate), *WEARABLE] for rate in (128, 200)},
}


@dataclass(frozen=True)
class Study:
    """Where the compiler and the records are, which channel to read, and which third of the records if not all."""

    qrec: Path
    folder: Path
    channel: int
    only: int | None = None

    def headers(self) -> dict[Path, int]:
        """Each record, with the third that it belongs to."""
        thirds = {header: number % 3 for number, header in enumerate(sorted(self.folder.glob("*.hea")))}
        return {header: third for header, third in thirds.items() if self.only in (None, third)}

    def call(self, task: str, detector: str, records: Iterable[Path], *flags: str) -> str:
        command = [self.qrec, task, ROOT / "examples" / f"{detector}.qre", *records, "--channel", self.channel, *flags]
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return done.stdout

    def score(self, detector: str, *flags: str) -> Any:
        """The JSON of `qrec score`."""
        return json.loads(self.call("score", detector, self.headers(), "--format", "json", *flags))


def write_changed(header: Path, channel: int, changes: list[Change], folder: Path) -> None:
    """Writes one changed channel of a record to `folder`, with its labels at their new samples."""
    name = str(header.with_suffix(""))
    record, labels = wfdb.rdrecord(name, channels=[channel]), wfdb.rdann(name, "atr")
    beats = labels.sample[np.isin(labels.symbol, list(BEAT_SYMBOLS))]
    lead = Lead(np.nan_to_num(record.p_signal[:, 0]), record.fs, list(beats))
    for change in changes:
        lead = change(lead)
    wfdb.wrsamp(
        header.stem, lead.rate, ["mV"], ["ECG"], p_signal=lead.samples[:, None], fmt=["16"], write_dir=str(folder)
    )
    places = np.round(labels.sample * lead.rate / record.fs).astype(np.int64)
    places = places[places < len(lead.samples)]
    wfdb.wrann(header.stem, "atr", places, labels.symbol[: len(places)], write_dir=str(folder))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print_row(names)
    print("|---" + "|--:" * (len(names) - 1) + "|")


def accuracy(study: Study, detectors: list[str]) -> None:
    print_header("detector", "Se %", "+P %", "F1 %", "missed", "extra", "offset ms")
    for detector in detectors:
        gross = study.score(detector)["gross"]
        shares = [f"{gross[name]:.2f}" for name in ("sensitivity", "predictivity", "f1")]
        print_row([f"`{detector}`", *shares, gross["missed"], gross["extra"], f"{gross['offset_ms']:.1f}"])


def perturbations(study: Study, detectors: list[str]) -> None:
    print_header("change", *(f"`{detector}` F1 %" for detector in detectors))
    for name, changes in PERTURBATIONS.items():
        with tempfile.TemporaryDirectory() as scratch:
            for header in study.headers():
                write_changed(header, study.channel, changes, Path(scratch))
            changed = Study(study.qrec, Path(scratch), channel=0)
            print_row([name, *(f"{changed.score(detector)['gross']['f1']:.2f}" for detector in detectors)])


def recorded_noise(study: Study, detectors: list[str]) -> None:
    """The records `em` and `ma`, of 15 minutes each, are in the folder `noise` beside the study's."""
    print_header("noise", *(f"`{detector}` F1 %" for detector in detectors))
    for kind in ("em", "ma"):
        with tempfile.TemporaryDirectory() as scratch:
            for header, third in study.headers().items():
                change = recorded(study.folder.parent / "noise" / kind, third)
                write_changed(header, study.channel, [change], Path(scratch))
            changed = Study(study.qrec, Path(scratch), channel=0)
            print_row([kind, *(f"{changed.score(detector)['gross']['f1']:.2f}" for detector in detectors)])


def placement(study: Study, detectors: list[str]) -> None:
    print_header("detector", "ventricular beats found", "% over 40 ms from the label")
    for detector in detectors:
        distances = []
        for header in study.headers():
            rows = study.call("run", detector, [header], "--format", "jsonl").splitlines()
            found = np.array([json.loads(row)["at"] for row in rows])
            labels = wfdb.rdann(str(header.with_suffix("")), "atr")
            distances += [abs(found - at).min() / labels.fs for at in labels.sample[np.array(labels.symbol) == "V"]]
        matched = np.array([distance for distance in distances if distance <= 0.15])
        print_row([f"`{detector}`", len(matched), f"{100 * np.mean(matched > 0.04):.1f}"])


def thresholds(study: Study, detectors: list[str]) -> None:
    columns = [f"`{detector}` {figure}" for detector in detectors for figure in ("F1 %", "extra", "offset ms")]
    print_header("threshold mV", *columns)
    sweep = "threshold=" + ",".join(map(str, THRESHOLDS))
    sweeps = [study.score(detector, "--sweep", sweep)["sweep"] for detector in detectors]
    for threshold, *results in zip(THRESHOLDS, *sweeps, strict=True):
        cells: list[object] = [threshold]
        for gross in (result["gross"] for result in results):
            cells += [f"{gross['f1']:.2f}", gross["extra"], f"{gross['offset_ms']:.1f}"]
        print_row(cells)


TABLES = {
    "accuracy": (accuracy, DETECTORS),
    "perturbations": (perturbations, ["beats"]),
    "noise": (recorded_noise, ["beats"]),
    "placement": (placement, ["beats"]),
    "thresholds": (thresholds, ["wpm", "wpb"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("folder", type=Path, help="records with .hea and .atr files")
    parser.add_argument("--channel", type=int, default=0)
    parser.add_argument("--only", type=int, choices=range(3), help="score every third record from this one")
    parser.add_argument("--detector", action="append", choices=DETECTORS, help="in place of the table's own")
    parser.add_argument("--qrec", type=Path, default=ROOT / "target/release/qrec")
    args = parser.parse_args()
    if not shutil.which(args.qrec):
        parser.error(f"{args.qrec} is not built: run `cargo build --release`, or give --qrec")
    if not any(args.folder.glob("*.hea")):
        parser.error(f"{args.folder} holds no WFDB records")
    table, detectors = TABLES[args.table]
    table(Study(args.qrec, args.folder, args.channel, args.only), args.detector or detectors)


if __name__ == "__main__":
    main()
