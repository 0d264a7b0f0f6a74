#!/usr/bin/env python3
"""Fit the model of `std.waveform`, from a folder that holds vfdb, cudb, mitdb, alarms, handheld and noise.

Needs numpy, scipy and wfdb, and the built commands. With --without, a quarter of the patients is left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from datasets import handheld_labels, records, rhythms
from perceptron import ROOT, Examples, Floats, Model, fit, main, outputs
from scipy import signal
from strips import train

MODULE = ROOT / "stdlib-qre/waveform.qre"
RATE = 250
NAN = float("nan")

# Whether a stretch is noise, whether it is ventricular, and whether it is fibrillation.
Truth = tuple[float, float, float]
CLEAN, NOISE, UNKNOWN = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (NAN, NAN, NAN)
TACHYCARDIA, FIBRILLATION, NEITHER = (0.0, 1.0, 0.0), (0.0, 1.0, 1.0), (NAN, 0.0, 0.0)
RHYTHMS = {"VT": TACHYCARDIA, "VF": FIBRILLATION, "VFIB": FIBRILLATION, "VFL": FIBRILLATION}
RHYTHMS |= {"NOISE": UNKNOWN, "ASYS": (NAN, 0.0, 0.0)}


@dataclass
class Piece:
    """A lead at `RATE`, with the start and the truth of each stretch. `weight` is that of one second."""

    patient: int
    samples: Floats
    stretches: list[tuple[int, Truth]]
    weight: float = 1.0

    def slowed(self, percent: int) -> Piece:
        stretches = [(start * percent // 100, truth) for start, truth in self.stretches]
        return Piece(self.patient, resampled(self.samples, percent, 100), stretches, self.weight / 2)


def resampled(samples: Floats, up: int, down: int) -> Floats:
    return np.asarray(signal.resample_poly(samples, up, down, padtype="edge"))


def leads(record: str) -> list[Floats]:
    """The first two channels at `RATE`, with gaps bridged."""
    read = wfdb.rdrecord(record)
    found = []
    for lead in read.p_signal.T[:2]:
        valid = np.flatnonzero(~np.isnan(lead))
        bridged = np.interp(np.arange(len(lead)), valid, lead[valid]) if len(valid) else np.zeros(len(lead))
        found.append(resampled(bridged, RATE, int(read.fs)))
    return found


def labelled(record: str) -> list[tuple[int, Truth]]:
    return [(int(at * RATE), RHYTHMS.get(name, CLEAN)) for at, name in rhythms(record)]


def arrests(record: str) -> list[tuple[int, Truth]]:
    """Only fibrillation is labelled in cudb. A tachycardia often leads up to it, and anything may follow.

    The episodes include the artefacts of resuscitation, so they say nothing of noise.
    """
    marks = wfdb.rdann(record, "atr")
    bounds = [(int(at), mark) for at, mark in zip(marks.sample, marks.symbol, strict=True) if mark in "[]"]
    before = [(0, NEITHER), (max(0, bounds[0][0] - 60 * RATE), UNKNOWN)] if bounds else []
    return before + [(at, (NAN, 1.0, 1.0) if mark == "[" else UNKNOWN) for at, mark in bounds]


def synthetic(random: np.random.Generator) -> Iterator[Piece]:
    """What the recordings lack: beats at extreme rates, pure flutter and fibrillation, and noise with no heart."""
    time = np.arange(12 * RATE) / RATE

    def piece(patient: int, wave: Floats, truth: Truth, weight: float = 1.0) -> Piece:
        return Piece(patient, wave + random.normal(0, random.choice([1e-4, 0.01]), len(time)), [(0, truth)], weight)

    def beats(bpm: float, width: float) -> Floats:
        t_wave = (random.choice([0, random.uniform(-0.2, 0.35)], p=[0.2, 0.8]), 0.18, 0.035)
        waves = [(1.0, 0.0, width), (-random.uniform(0, 0.8), 2.5 * width, width), t_wave]
        since = time[:, None] - np.cumsum(60 / bpm * (1 + random.choice([0, 0.3]) * random.uniform(-1, 1, 60)))
        bells = [size * np.exp(-0.5 * ((since - at) / spread) ** 2).sum(1) for size, at, spread in waves]
        return np.asarray(np.sum(bells, 0))

    for patient in range(200):
        yield piece(patient, beats(random.uniform(100, 230), random.uniform(0.008, 0.014)), CLEAN)
        yield piece(patient, beats(random.uniform(25, 100), random.uniform(0.008, 0.028)), CLEAN, 2.0)
        yield piece(patient, random.normal(0, 0.5, len(time)), NOISE)
        jumps = np.cumsum(random.normal(0, 5, len(time)) * (random.random(len(time)) < random.uniform(1, 4) / RATE))
        swings = signal.sosfilt(signal.butter(2, [0.3, random.uniform(2, 30)], "band", fs=RATE, output="sos"), jumps)
        yield piece(patient, np.clip(swings, -4, 4), NOISE, 1.5)
        hertz = random.uniform(2.2, 6)
        yield piece(patient, np.sin(2 * np.pi * hertz * time), (0.0, 1.0, float(hertz > 4)), 0.3)
        sines = [random.uniform(0.1, 0.4) * np.sin(2 * np.pi * random.uniform(3.5, 7.5) * time) for _ in range(3)]
        yield piece(patient, np.sum(sines, 0), FIBRILLATION, 0.5)


def wide_rhythms(random: np.random.Generator, patient: int, record: str, lead: Floats) -> Iterator[Piece]:
    """A patient's wide beats, each repeated at a slow rate and at a fast one. Only the rate makes it a tachycardia."""
    marks = wfdb.rdann(record, "atr")
    places = marks.sample * RATE // int(marks.fs)
    is_alone = np.append(np.diff(places) > 0.55 * RATE, False) & (places > RATE)
    for symbols in ("V", "L/"):
        found = places[is_alone & np.isin(marks.symbol, list(symbols))]
        for at in random.permutation(found)[:6]:
            beat = lead[at - RATE // 10 : at + RATE // 2]
            beat = beat - np.linspace(beat[0], beat[-1], len(beat))
            # A raised or sunken ST segment and a tall T wave leave no baseline.
            time = np.arange(len(beat)) / RATE
            sign, middle = -np.sign(beat[np.abs(beat).argmax()]), random.uniform(0.27, 0.38)
            beat += sign * np.ptp(beat) * random.uniform(0, 0.6) * np.exp(-0.5 * ((time - middle) / 0.08) ** 2)
            for bpm, truth in ((random.uniform(75, 115), NEITHER), (random.uniform(128, 200), TACHYCARDIA)):
                if symbols == "V" or truth is NEITHER:
                    shape = resampled(beat, int(100 * random.uniform(0.9, 1.3) * (100 / bpm) ** 0.5), 100)
                    intervals = 60 / bpm * (1 + random.choice([0.01, 0.05]) * random.uniform(-1, 1, 50))
                    wave = train(12 * RATE, np.cumsum(intervals) * RATE, shape)
                    wave += random.normal(0, 0.01, len(wave))
                    yield Piece(patient, wave, [(0, truth)], 4.0 if truth is NEITHER else 0.3)


def brief_episodes(random: np.random.Generator, piece: Piece) -> Iterator[Piece]:
    """A patient's other rhythms, broken by a few seconds at a time of the ventricular ones."""
    ends = [at for at, _ in piece.stretches[1:]] + [len(piece.samples)]
    long = [(at, end, truth) for (at, truth), end in zip(piece.stretches, ends, strict=True) if end - at > 8 * RATE]
    pools = [[stretch for stretch in long if stretch[2][1] == ventricular] for ventricular in (0.0, 1.0)]
    if all(pools):
        samples, stretches = np.zeros(1), []
        for turn in range(61):
            start, end, truth = pools[turn % 2][random.integers(len(pools[turn % 2]))]
            length = int(RATE * (random.uniform(1.5, 5) if turn % 2 else random.uniform(2, 7)))
            part = piece.samples[random.integers(start, end - length) :][:length]
            stretches.append((len(samples), truth))
            samples = np.append(samples, part - part[0] + samples[-1])
        yield Piece(piece.patient, samples, stretches, piece.weight)


def pieces(data: Path) -> Iterator[Piece]:
    random = np.random.default_rng(0)
    noises = [lead for record in records(data / "noise") for lead in leads(record)]

    def noisy(piece: Piece, share: float, truth: Truth) -> Piece:
        """Adds noise whose standard deviation is `share` of the height of the beats."""
        noise = signal.sosfilt(signal.butter(1, 1, "high", fs=RATE, output="sos"), noises[random.integers(len(noises))])
        start, length = random.integers(len(noise) - 40 * RATE), 40 * RATE
        clean, noise = piece.samples[:length], noise[start : start + length]
        height = np.median(np.ptp(clean.reshape(-1, 2 * RATE), axis=1))
        return Piece(piece.patient, clean + noise * share * height / noise.std(), [(0, truth)], 1.5)

    for source, labels, weight in (("vfdb", labelled, 1.0), ("cudb", arrests, 2.0), ("mitdb", labelled, 0.4)):
        for patient, record in enumerate(records(data / source)):
            for channel, lead in enumerate(leads(record)):
                yield (piece := Piece(patient, lead, labels(record), weight / (1 + channel)))
                if source == "mitdb":
                    yield from (noisy(piece, 0.04, CLEAN), noisy(piece, 0.1, NEITHER))
                    yield from (noisy(piece, share, NOISE) for share in (0.2, 0.3, 0.5, 1.5))
                    yield from wide_rhythms(random, patient, record, lead)
                else:
                    yield from brief_episodes(random, piece)
                if source != "mitdb" or channel == 0:
                    yield piece.slowed(80 if source == "mitdb" else 88)
                if source != "mitdb":
                    yield piece.slowed(115)
    for patient, record in enumerate(records(data / "alarms")):
        alarm, verdict = wfdb.rdheader(record).comments[:2]
        if not (alarm.startswith("Ventricular") and verdict.startswith("True")):
            yield from (Piece(patient, lead, [(0, NEITHER)], 0.4) for lead in leads(record))
    names = handheld_labels(data / "handheld")
    for patient, record in enumerate(records(data / "handheld")):
        name = names[Path(record).name]
        truth = NOISE if name == "~" else (0.1, 0.0, 0.0)
        yield Piece(patient, leads(record)[0], [(0, truth)], 2.0 if name == "~" else 0.3)


def looks(found: list[Piece]) -> list[Floats]:
    """The features, truths, weights and patients of one look in each second."""
    ends = np.cumsum([len(piece.samples) for piece in found])
    joined = np.concatenate([piece.samples for piece in found])
    rows = outputs(MODULE, "examples", joined, "--rate", str(RATE))
    kept, truths, weights, patients = [], [], [], []
    for piece, end in zip(found, ends, strict=True):
        start = end - len(piece.samples)
        # The first seconds of a piece still show the one before it.
        own = rows[slice(*np.searchsorted(rows[:, 0], [start + 4 * RATE, end]))]
        own = own[own[:, -1] > 0.03]
        starts = [0, *(at for at, _ in piece.stretches)]
        truth = np.array([UNKNOWN, *(truth for _, truth in piece.stretches)])
        truth = truth[np.searchsorted(starts, own[:, 0] - start - RATE, side="right") - 1]
        # Tachycardia is scarce, and a long episode says little more than a short one.
        is_vt = (truth == TACHYCARDIA).all(1)
        scarcity = np.where(is_vt, min(6.0, 50 / np.sqrt(1 + is_vt.sum())), 1.0)
        weights.append(piece.weight * np.where(truth[:, 2] == 1, 2.0, scarcity))
        kept.append(own[:, 1:-1])
        truths.append(truth)
        patients.append(np.full(len(own), float(piece.patient)))
    return [np.concatenate(part) for part in (kept, truths, weights, patients)]


def examples(data: Path) -> Examples:
    recorded, made = looks(list(pieces(data))), looks(list(synthetic(np.random.default_rng(1))))
    return Examples(*(np.concatenate(parts) for parts in zip(recorded, made, strict=True)))


def fitted(found: Examples, without: int | None) -> Model:
    return fit(found, without, units=16, decay=3e-4)


if __name__ == "__main__":
    main(__doc__, MODULE, examples, fitted)
