#!/usr/bin/env python3
"""Fit the beat detector, from a folder that holds mitdb, cudb and noise.

`model` rewrites the weights in `std.evidence`. After a new build, `search` prints the best costs for `std.beats`.
With --without, a third of the patients is left out, and so is the third of the noise on which they are scored.
Needs numpy, scipy and wfdb, and the built commands.
"""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from perceptron import ROOT, Examples, Floats, fit, outputs
from strips import (
    RATE,
    Strip,
    altered,
    drowned,
    hissing,
    joined,
    leads,
    opening,
    outside_fibrillation,
    tachycardia,
    with_p_waves,
)

EVIDENCE, BEATS = ROOT / "stdlib-qre/evidence.qre", ROOT / "stdlib-qre/beats.qre"
COSTS = ["BEAT_COST", "RHYTHM_REWARD", "STEADINESS_REWARD", "HASTE_COST", "SILENCE_COST"]
FIVE_MINUTES = 300 * RATE


def nearest(places: Floats, to: Floats) -> Floats:
    """The index of the nearest of `places` to each of `to`."""
    after = np.clip(np.searchsorted(places, to), 1, len(places) - 1)
    return np.asarray(after - (to - places[after - 1] <= places[after] - to))


def truth_of(places: Floats, sizes: Floats, beats: Floats) -> Floats:
    """1 for the largest of the waves that are nearest to a beat, NaN for the rest of those, and otherwise 0."""
    own = nearest(beats, places).astype(int)
    distance = abs(places - beats[own])
    least, largest = np.full(len(beats), np.inf), np.full(len(beats), -np.inf)
    np.minimum.at(least, own, distance)
    is_near = (distance < 0.12 * RATE) & (distance < least[own] + 0.03 * RATE)
    np.maximum.at(largest, own[is_near], sizes[is_near])
    return np.where(is_near, np.where(sizes == largest[own], 1.0, np.nan), 0.0)


def examples(strips: list[Strip], step: int = 1) -> tuple[Floats, Floats, Floats]:
    """The features, truth and weight of each wave, when one sample in `step` is kept."""
    whole = joined(strips)
    rows = outputs(EVIDENCE, "examples", whole.samples[::step], "--rate", str(RATE // step))
    places = rows[:, 1] * step
    ends = np.cumsum([len(strip.samples) for strip in strips])
    weights = np.array([strip.weight for strip in strips])[np.searchsorted(ends, places)]
    return rows[:, 3:], truth_of(places, rows[:, 2], whole.beats), weights


def fit_model(first: list[Strip], others: list[Strip], arrests: list[Strip], noises: list[Floats]) -> None:
    random = np.random.default_rng(0)
    sources = [strip for strip in 3 * first + others if len(strip.samples) > 90 * RATE]
    changed = [altered(random, sources, noises) for _ in range(3000)]
    parts = [
        examples([replace(strip, weight=4.0) for strip in first]),
        examples([replace(strip.cut(0, 3 * FIVE_MINUTES), weight=0.4) for strip in others]),
        examples([replace(strip, weight=3.0) for strip in arrests]),
        examples(changed[:2000]),
        examples(changed[2000:], step=3),
        examples([opening(random, strip) for strip in changed[:1500]]),
        examples([tachycardia(random, strip) for strip in 20 * first]),
        # Electrode motion is the harder noise, and the first half of the list.
        examples([drowned(random, strip, noises + noises[: len(noises) // 2]) for strip in 54 * first]),
        examples([hissing(random, strip) for strip in 30 * first]),
        examples([with_p_waves(random, strip, noises) for strip in 6 * sources]),
    ]
    features, truth, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    # `select_beats` knows nothing of sharpness, which the last four features tell.
    features[::8, -4:] = 0
    every = Examples(features, truth[:, None], weights, patients=np.zeros(len(truth)))
    # Most waves are easy. A rough model finds the others, which are then drawn more often.
    doubt = np.exp(-((fit(every, None, units=12, decay=1e-5).odds(features)[:, 0] / 4) ** 2))
    fit(replace(every, weights=weights * (0.04 + doubt)), None, units=40, decay=1e-5, steps=100000).write(EVIDENCE)


def error(strip: Strip, costs: dict[str, float]) -> float:
    """100 less the F1 in percent, for beats within 150 ms of their labels."""
    flags = [word for name, cost in costs.items() for word in ("--const", f"{name}={cost:.2f}")]
    found = outputs(BEATS, "examples", strip.samples, "--rate", str(RATE), *flags)[:, 1]
    own = nearest(found, strip.beats).astype(int)
    matched = len(set(own[abs(found[own] - strip.beats) <= 0.15 * RATE]))
    return 100 - 200 * matched / (len(found) + len(strip.beats))


def fit_search(clean: Strip, noisy: Strip) -> None:
    """Changes one cost at a time. An error on the clean records counts as much as twenty in noise."""
    text = BEATS.read_text()
    costs = {name: float(re.findall(rf"const {name} = (\S+)", text)[0]) for name in COSTS}
    least = 20 * error(clean, costs) + error(noisy, costs)
    for step in (1.0, 0.5):
        for name in COSTS:
            for change in (step, -step):
                while True:
                    tried = costs | {name: costs[name] + change * (3 if name == "HASTE_COST" else 1)}
                    if (loss := 20 * error(clean, tried) + error(noisy, tried)) > least - 0.02:
                        break
                    costs, least = tried, loss
    print(costs, f"F1 {100 - error(clean, costs):.2f} clean and {100 - error(noisy, costs):.2f} in noise")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["model", "search"])
    parser.add_argument("data", type=Path)
    parser.add_argument("--without", type=int, choices=range(3), help="leave out every third record from this one")
    arguments = parser.parse_args()

    def kept(folder: str) -> list[Path]:
        headers = sorted((arguments.data / folder).glob("*.hea"))
        return [header for number, header in enumerate(headers) if number % 3 != arguments.without]

    mitdb = [leads(header) for header in kept("mitdb")]
    first = [channels[0] for channels in mitdb]
    recorded = [wfdb.rdrecord(str(arguments.data / "noise" / name)).p_signal for name in ("em", "ma")]
    thirds = [slice(i * FIVE_MINUTES, (i + 1) * FIVE_MINUTES) for i in range(3) if i != arguments.without]
    noises = [noise[third, channel] for noise in recorded for third in thirds for channel in (0, 1)]
    if arguments.part == "model":
        others = [channels[-1] for channels in mitdb + [leads(header) for header in kept("cudb")]]
        fit_model(first, others, [piece for header in kept("cudb") for piece in outside_fibrillation(header)], noises)
    else:
        pieces = [strip.cut(start * FIVE_MINUTES, FIVE_MINUTES) for start in (2, 4) for strip in first]
        fit_search(joined(first), joined([piece.noisy(noises[i % len(noises)], 0) for i, piece in enumerate(pieces)]))


if __name__ == "__main__":
    main()
