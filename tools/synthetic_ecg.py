"""Write the two made-up ECGs of examples/data, in which each beat is a sum of Gaussian waves.

synthetic_ecg.csv is ten seconds with one ventricular beat. synthetic_rhythms is a WFDB record of five minutes that goes
through every rhythm of examples/monitor.qre, and is labelled with what was drawn.
"""

import math
import random
import struct
from collections.abc import Callable
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "examples/data"
CREDIT = "# Synthetic ECG from tools/synthetic_ecg.py; not from any person"

# Each wave's time from the R peak in seconds, its width in seconds, and its height in mV: P, Q, R, S and T.
Shape = list[tuple[float, float, float]]
NORMAL = [(-0.16, 0.025, 0.12), (-0.028, 0.008, -0.1), (0.0, 0.011, 1.1), (0.03, 0.009, -0.25), (0.26, 0.05, 0.3)]
WITHOUT_P = NORMAL[1:]
ATRIAL = [(-0.13, 0.02, -0.08), *WITHOUT_P]
FAST = [*NORMAL[1:4], (0.18, 0.035, 0.22)]
VENTRICULAR = [(0.0, 0.026, -1.3), (0.27, 0.06, 0.45)]
FAST_VENTRICULAR = [(0.0, 0.034, -1.4), (0.16, 0.05, 0.6)]

# WFDB's codes for labels.
CODES = {"N": 1, "V": 5, "S": 8, "+": 28, "[": 32, "]": 33}
SKIP, TEXT = 59, 63


def heart(beats: list[tuple[float, Shape]], time: float) -> float:
    return sum(
        height * math.exp(-0.5 * ((time - beat - offset) / width) ** 2)
        for beat, waves in beats
        if abs(time - beat) < 1
        for offset, width, height in waves
    )


def baseline(time: float, noise: random.Random) -> float:
    return 0.1 * math.sin(2 * math.pi * 0.25 * time) + noise.gauss(0, 0.012)


def write_strip(rate: int = 250) -> None:
    beats = [(time, NORMAL) for time in (0.5, 1.32, 2.16, 2.98, 3.78, 5.4, 6.24, 7.08, 7.9, 8.7, 9.52)]
    beats += [(4.3, VENTRICULAR)]
    noise, times = random.Random(1), [sample / rate for sample in range(10 * rate)]
    rows = [f"{time:.3f},{heart(beats, time) + baseline(time, noise):.3f}" for time in times]
    (FOLDER / "synthetic_ecg.csv").write_text("\n".join([CREDIT, "time (s),ecg (mV)", *rows, ""]))


class Story:
    """An ECG that is composed from its start. `now` is the second of the last beat, or the end of a stretch without."""

    def __init__(self) -> None:
        self.now = 0.0
        self.random = random.Random(1)
        self.beats: list[tuple[float, Shape]] = []
        self.backgrounds: list[tuple[float, float, Callable[[float], float]]] = []
        self.labels: list[tuple[float, str, str]] = []

    def rhythm(self, name: str) -> None:
        self.labels.append((self.now + 0.2, "+", f"({name}"))

    def beat(self, interval: float, kind: str = "N", shape: Shape = NORMAL) -> None:
        self.now += interval
        self.beats.append((self.now, shape))
        self.labels.append((self.now, kind, ""))

    def run(self, name: str, count: int, interval: float, kind: str = "N", shape: Shape = NORMAL) -> None:
        """A regular rhythm, which varies a little with the breath."""
        self.rhythm(name)
        for _ in range(count):
            self.beat(interval * (1 + 0.025 * math.sin(1.5 * self.now)), kind, shape)

    def sinus(self, count: int, pattern: str = "") -> None:
        """`count` normal beats, then one for each letter of `pattern`."""
        self.run("N", count, 0.8)
        for last, kind in zip("N" + pattern, pattern, strict=False):
            interval = {"S": 0.9, "V": 1.1}.get(last, 0.8) if kind == "N" else 0.5
            self.beat(interval, kind, {"N": NORMAL, "S": ATRIAL, "V": VENTRICULAR}[kind])

    def add_waves(self, start: float, low: float, high: float, size: float) -> None:
        """From `start` until now, waves of `low` to `high` hertz whose root mean square is `size`."""
        parts = [(self.random.uniform(low, high), self.random.random()) for _ in range(18)]

        def waves(time: float) -> float:
            return size / 3 * sum(math.sin(2 * math.pi * (frequency * time + phase)) for frequency, phase in parts)

        self.backgrounds.append((start, self.now + 0.2, waves))

    def sample(self, time: float) -> float:
        added = sum(
            waves(time) * min(1, 5 * (time - start), 5 * (end - time))
            for start, end, waves in self.backgrounds
            if start < time < end
        )
        return heart(self.beats, time) + added + baseline(time, self.random)


def rhythms() -> Story:
    story = Story()
    story.sinus(14, "VNNNNNSNNNNNVVNNNNN" + "VN" * 5 + "NNNNN")
    story.run("VT", 7, 0.36, "V", FAST_VENTRICULAR)
    story.sinus(20)
    story.run("SVTA", 36, 0.35, "S", FAST)
    story.sinus(20)

    story.rhythm("NOISE")
    start = story.now
    for _ in range(12):
        story.beat(0.8)
    story.add_waves(start, 0.5, 35, 0.55)
    story.sinus(20)

    story.rhythm("AFIB")
    start = story.now
    for _ in range(85):
        story.beat(0.38 + story.random.gammavariate(3, 0.11), "N", WITHOUT_P)
    story.add_waves(start, 5, 8, 0.035)
    story.sinus(45)

    # An arrest: tachycardia, fibrillation, asystole after a shock, and a slow recovery.
    story.run("VT", 30, 0.33, "V", FAST_VENTRICULAR)
    story.rhythm("VF")
    start, story.now = story.now, story.now + 14
    story.labels += [(start + 0.2, "[", ""), (story.now + 0.2, "]", "")]
    story.add_waves(start, 3.5, 7, 0.35)
    story.rhythm("ASYS")
    story.now += 7
    story.beat(1)
    story.run("SBR", 17, 1.5)
    for interval in (1.35, 1.2, 1.1, 1.0, 0.9):
        story.beat(interval)
    story.sinus(28)
    return story


def annotations(labels: list[tuple[float, str, str]], rate: int) -> bytes:
    """Labels in WFDB's format: a word of a code and the samples since the last, then any text."""
    data, last = b"", 0
    for time, symbol, text in labels:
        gap, last = round(time * rate) - last, round(time * rate)
        if gap >= 1024:
            data, gap = data + struct.pack("<HHH", SKIP << 10, *divmod(gap, 65536)), 0
        data += struct.pack("<H", CODES[symbol] << 10 | gap)
        if text:
            data += struct.pack("<H", TEXT << 10 | len(text)) + text.encode() + bytes(len(text) % 2)
    return data + bytes(2)


def write_rhythms(name: str = "synthetic_rhythms", rate: int = 200, per_mv: int = 64) -> None:
    story = rhythms()
    samples = [round(per_mv * story.sample(i / rate)) for i in range(int((story.now + 0.6) * rate))]
    samples = [max(-127, min(127, sample)) for sample in samples]
    signal = f"{name}.dat 80 {per_mv}/mV 8 0 {samples[0]} {(sum(samples) + 32768) % 65536 - 32768} 0 ecg"
    (FOLDER / f"{name}.hea").write_text(f"{name} 1 {rate} {len(samples)}\n{signal}\n{CREDIT}\n")
    (FOLDER / f"{name}.dat").write_bytes(bytes(sample + 128 for sample in samples))
    (FOLDER / f"{name}.atr").write_bytes(annotations(story.labels, rate))


if __name__ == "__main__":
    write_strip()
    write_rhythms()
