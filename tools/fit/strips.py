"""Strips of ECG with known beats: recorded, altered and synthetic, all at `RATE`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from perceptron import Floats
from scipy import signal

RATE = 360
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?!")


@dataclass(frozen=True)
class Strip:
    """Samples in mV, and the sample of each beat. `weight` is how much each of its waves counts in a fit."""

    samples: Floats
    beats: Floats
    weight: float = 1.0

    def cut(self, start: int, length: int) -> Strip:
        beats = self.beats[(start <= self.beats) & (self.beats < start + length)]
        return Strip(self.samples[start : start + length], beats - start, self.weight)

    def plus(self, added: Floats) -> Strip:
        return replace(self, samples=self.samples + added)

    def height(self) -> float:
        """The median height of the beats, from trough to peak."""
        heights = [np.ptp(self.samples[max(0, at - 18) : at + 18]) for at in self.beats[:400].astype(int)]
        return float(np.median(heights)) if heights else 1.0

    def noisy(self, noise: Floats, decibels: float) -> Strip:
        """Adds noise at a signal-to-noise ratio, where the signal's power is an eighth of its beats' squared height."""
        power = noise[: len(noise) // RATE * RATE].reshape(-1, RATE).var(1).mean()
        return self.plus(noise * np.sqrt(self.height() ** 2 / 8 / power / 10 ** (decibels / 10)))


def leads(header: Path) -> list[Strip]:
    """Each channel of a labelled record, up to where fibrillation begins unless its waves are labelled."""
    name = str(header.with_suffix(""))
    record, marks = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
    places, symbols = marks.sample * RATE / record.fs, np.array(marks.symbol)
    end = int(places[symbols == "["][0]) if "[" in symbols and "!" not in symbols else None
    channels = signal.resample_poly(np.nan_to_num(record.p_signal), RATE, int(record.fs), padtype="edge").T
    return [Strip(samples, places[np.isin(symbols, BEAT_SYMBOLS)]).cut(0, end or len(samples)) for samples in channels]


def outside_fibrillation(header: Path) -> list[Strip]:
    """The first channel of a labelled record, in the pieces that fibrillation leaves. A missing sample is held."""
    name = str(header.with_suffix(""))
    record, marks = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
    places, symbols, raw = marks.sample * RATE / record.fs, np.array(marks.symbol), record.p_signal[:, 0]
    held = np.nan_to_num(raw[np.maximum.accumulate(np.where(np.isnan(raw), 0, np.arange(len(raw))))])
    samples = signal.resample_poly(held, RATE, int(record.fs), padtype="edge")
    whole = Strip(samples, places[np.isin(symbols, BEAT_SYMBOLS)])
    edges = [0, *places[np.isin(symbols, ["[", "]"])].astype(int), len(samples)]
    pieces = [whole.cut(start, end - start) for start, end in zip(edges[::2], edges[1::2], strict=False)]
    return [piece for piece in pieces if len(piece.beats) > 3]


def joined(strips: list[Strip]) -> Strip:
    """One after another, with no step between them."""
    samples, beats, level, start = [], [], 0.0, 0
    for strip in strips:
        samples.append(strip.samples - strip.samples[0] + level)
        beats.append(strip.beats + start)
        level, start = samples[-1][-1], start + len(strip.samples)
    return Strip(np.concatenate(samples), np.concatenate(beats))


def between(random: Generator, low: float, high: float) -> float:
    """Evenly spread on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def train(length: int, places: Floats, shape: Floats) -> Floats:
    """A copy of `shape` with its middle at each place."""
    impulses = np.zeros(length)
    impulses[places[(places >= 0) & (places < length)].astype(int)] = 1
    return np.asarray(signal.fftconvolve(impulses, shape, "same"))


def bumps(*waves: tuple[float, float, float]) -> Floats:
    """A sum of Gaussians, each given by its time and its standard deviation in seconds, and its height."""
    time = np.arange(-RATE, RATE + 1) / RATE
    return np.asarray(sum(height * np.exp(-0.5 * ((time - at) / width) ** 2) for at, width, height in waves))


def spike(random: Generator) -> Floats:
    """A pacemaker's spike, which may have a tail of the opposite sign."""
    time = np.arange(-RATE, RATE + 1) / RATE
    tail = (time > 0) * np.exp(-abs(time) / between(random, 0.01, 0.1)) * random.choice([0, 0.02, 0.05])
    return np.asarray((bumps((0, between(random, 0.0007, 0.0035), 1)) - tail) * between(random, 0.5, 8))


def synthetic(random: Generator, length: int) -> Strip:
    """Narrow and wide beats at 25 to 280 a minute: alone, in turn, mixed, or in a run. The wide ones may be paced."""
    uniform, period = random.uniform, 60 / between(random, 25, 280)
    intervals = period * (1 + random.choice([0.03, 0.03, 0.4]) * uniform(-1, 1, 200))
    index = np.arange(200)
    patterns = [
        index < 0,
        index < 0,
        index >= 0,
        index % 2 == 1,
        index % 2 == 1,
        random.random(200) < 0.15,
        index % 30 > 10,
    ]
    is_wide = patterns[random.integers(len(patterns))]
    if not is_wide.all():
        intervals[is_wide] = between(random, 0.28, 0.6) * uniform(0.97, 1.03, is_wide.sum())
        intervals[is_wide & ~np.roll(is_wide, 1)] = np.sqrt(period) * uniform(0.45, 0.7)
    beats = np.cumsum(np.maximum(intervals, 0.21)) * RATE
    qt, wide_qt = (np.clip(0.3 * np.sqrt(x), 0.12, 0.38) for x in (period, intervals[is_wide].min(initial=1.0)))
    narrow = bumps(
        (-uniform(0.12, 0.26), uniform(0.018, 0.03), uniform(0, 0.2) * (period > 0.45)),
        (-0.028, 0.008, -uniform(0, 0.2)),
        (0, uniform(0.006, 0.015), 1),
        (0.03, 0.009, -uniform(0, 0.6)),
        (qt, qt * uniform(0.11, 0.2), uniform(-0.4, 1.3 if period > 0.6 else 0.4)),
    )
    wide = bumps((0, uniform(0.018, 0.042), 1), (wide_qt * uniform(0.6, 1), uniform(0.045, 0.07), -uniform(0.2, 0.6)))
    wide *= random.choice([-1, 1]) * between(random, 0.8, 6)
    if random.random() < 0.25:
        wide += np.roll(spike(random), -random.integers(10, 30))
    samples = train(length, beats[~is_wide], narrow) + train(length, beats[is_wide], wide)
    return Strip(samples + random.normal(0, between(random, 0.002, 0.03), length), beats, 1.5).cut(0, length)


def tachycardia(random: Generator, source: Strip) -> Strip:
    """14 s of a source, broken by a synthetic run of wide beats at 120 to 260 a minute that leave little baseline."""
    strip = source.cut(int(random.integers(len(source.samples) - 14 * RATE)), 14 * RATE)
    period, start = 60 / random.uniform(120, 260), strip.beats[strip.beats < 9 * RATE].max(initial=0)
    count = int(between(random, 4, 25))
    beats = start + RATE * (0.3 + random.uniform(0, 0.2) + np.cumsum(random.normal(period, 0.007, count)) - period)
    shape = bumps(
        (0, random.uniform(0.022, 0.042), 1),
        (random.uniform(-0.05, 0.05), 0.015, random.uniform(-0.2, 0.2)),
        (period * random.uniform(0.4, 0.6), period * random.uniform(0.14, 0.2), -random.uniform(0.2, 0.7)),
    )
    cut, end = int(start + 0.25 * RATE), int(beats[-1] + 0.5 * RATE)
    run = train(end, beats, shape * strip.height() * between(random, 0.5, 2) * random.choice([-1, 1]))
    run += random.normal(0, between(random, 0.005, 0.025), end)
    parts = [strip.cut(0, cut), Strip(run, beats).cut(cut, end - cut), strip.cut(cut + RATE // 5, 3 * RATE)]
    return replace(joined(parts), weight=1.5)


def uneven(random: Generator, strip: Strip) -> Strip:
    """Every other beat, or one now and then, is smaller."""
    count = len(strip.beats)
    is_small = np.arange(count) % 2 == 0 if random.random() < 0.6 else random.random(count) < 0.2
    gains = np.where(is_small, random.uniform(0.25, 0.6), 1.0)
    slopes = np.diff(strip.samples, prepend=strip.samples[0])
    envelope = np.interp(np.arange(len(slopes)), (strip.beats[:, None] + [-30, 30]).ravel(), gains.repeat(2))
    return replace(strip, samples=np.cumsum(slopes * envelope))


def stopped(random: Generator, strip: Strip) -> Strip:
    """The ventricles stand still for a while. The P waves may go on, and a pacemaker may fire in vain."""
    first = random.integers(len(strip.beats) - 2)
    last = min(len(strip.beats) - 1, first + int(between(random, 2, 30)))
    samples, beats = strip.samples.copy(), strip.beats.astype(int)
    kept = random.choice([0.1, 0.28, 0.28]) * RATE
    for beat, following in zip(beats[first:last], beats[first + 1 :], strict=False):
        start = max(0, beat - int(0.1 * RATE))
        end = max(start + 2, int(following - (kept if following - beat > 0.6 * RATE else 0.1 * RATE)))
        samples[start:end] = np.linspace(samples[start], samples[end], end - start)
        samples[start:end] += random.normal(0, 0.008, end - start)
    if random.random() < 0.6:
        samples += train(len(samples), strip.beats[first:last], spike(random))
    return Strip(samples, np.delete(strip.beats, np.s_[first:last]))


def some_noise(random: Generator, noises: list[Floats], length: int) -> Floats:
    """A piece of one of the noises. There is little of them, so it may be reversed, inverted, slower or faster."""
    noise, speed = noises[random.integers(len(noises))][:: random.choice([1, 1, -1])], random.uniform(0.8, 1.25)
    places = random.uniform(0, len(noise) - speed * length) + speed * np.arange(length)
    return np.asarray(np.interp(places, np.arange(len(noise)), noise) * random.choice([-1, 1]))


def drowned(random: Generator, source: Strip, noises: list[Floats]) -> Strip:
    """40 s of a source in recorded noise that is about as strong as it is."""
    strip = source.cut(int(random.integers(len(source.samples) - 40 * RATE)), 40 * RATE)
    return strip.noisy(some_noise(random, noises, 40 * RATE), random.uniform(-2, 5))


def hissing(random: Generator, source: Strip) -> Strip:
    """A minute of a source in white noise."""
    strip = source.cut(int(random.integers(len(source.samples) - 60 * RATE)), 60 * RATE)
    return replace(strip.plus(random.normal(0, between(random, 0.05, 0.25), 60 * RATE)), weight=4)


def with_p_waves(random: Generator, source: Strip, noises: list[Floats]) -> Strip:
    """20 s of a source with large, sharp P waves, whose QRS complexes may be dulled."""
    length = 20 * RATE
    strip = source.cut(int(random.integers(len(source.samples) - length)), length)
    if random.random() < 0.5:
        dulled = signal.filtfilt(*signal.butter(2, between(random, 12, 40), fs=RATE), strip.samples)
        strip = replace(strip, samples=dulled)
    if len(strip.beats) > 3 and np.median(np.diff(strip.beats)) > 0.6 * RATE:
        at, width = -random.uniform(0.13, 0.3), random.uniform(0.01, 0.025)
        shape = bumps((at, width, 1), (at + 2.5 * width, width, -random.uniform(0, 0.7))) * random.choice([-1, 1])
        strip = strip.plus(strip.height() * random.uniform(0.1, 0.45) * train(length, strip.beats, shape))
    if random.random() < 0.4:
        strip = strip.noisy(some_noise(random, noises, length), random.uniform(5, 25))
    return replace(strip, samples=strip.samples * between(random, 0.3, 4), weight=0.5)


def altered(random: Generator, sources: list[Strip], noises: list[Floats]) -> Strip:
    """About 20 s of a random source, at another speed and size, often with noise or a fault."""
    length = int(random.integers(12, 30)) * RATE
    if random.random() < 0.3:
        strip = synthetic(random, length)
    else:
        source, speed = sources[random.integers(len(sources))], random.choice([7, 8, 10, 10, 10, 10, 12, 15, 18])
        strip = source.cut(int(random.integers(len(source.samples) - 2 * length)), length * speed // 10)
        strip = Strip(signal.resample_poly(strip.samples, 10, speed, padtype="edge"), strip.beats * 10 / speed)
        if speed <= 10 and random.random() < 0.15:
            t_wave = (random.uniform(0.22, 0.34), random.uniform(0.035, 0.06), random.uniform(-0.5, 0.8))
            strip = strip.plus(strip.height() * train(len(strip.samples), strip.beats, bumps(t_wave)))
    if random.random() < 0.15 and len(strip.beats) > 3:
        strip = uneven(random, strip)
    length, fault = len(strip.samples), random.random()
    recorded, white = some_noise(random, noises, length), random.normal(0, 1, length)
    if fault < 0.2:
        strip = strip.noisy(recorded, random.uniform(3, 18))
    elif fault < 0.28:
        strip = strip.noisy(white, random.uniform(2, 20))
    elif fault < 0.5 and len(strip.beats) > 3:
        strip = stopped(random, strip)
    elif fault < 0.54:
        strip = Strip(random.choice([white, white, recorded]) * between(random, 0.005, 0.1), np.zeros(0))
    elif fault < 0.57:
        strip = Strip(white[: length // 4] * between(random, 1, 100), np.zeros(0), weight=0)
    elif fault < 0.6:
        strip = strip.plus(train(length, np.arange(0, length, RATE * random.uniform(0.6, 1.2)), spike(random)))
    # The last range stands for a signal that is not in mV.
    gains = [(0.6, 1.6), (0.08, 6), (6, 1000)][random.choice(3, p=[0.65, 0.25, 0.1]) if len(strip.beats) else 0]
    return replace(strip, samples=strip.samples * between(random, *gains))


def opening(random: Generator, strip: Strip) -> Strip:
    """A few seconds of a strip after a flat line, as at the start of a recording."""
    start = int(random.uniform(0, 2) * RATE)
    flat = Strip(np.zeros(int(random.uniform(8.5, 9.7) * RATE)), np.zeros(0))
    return replace(joined([flat, strip.cut(start, 3 * RATE)]), weight=3 * strip.weight)
