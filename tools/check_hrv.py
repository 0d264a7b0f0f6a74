"""Compare examples/hrv.qre with NeuroKit2's `hrv_time` on the same beats.

usage, from the repository's root: check_hrv.py [ANNOTATION_FILE]...

It needs `pip install neurokit2`, and takes `qrec` from the folder QRE_BIN, by default target/release. With no file, it
makes twelve minutes of synthetic beats.
"""

import csv
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import neurokit2

QREC = Path(os.environ.get("QRE_BIN", "target/release")) / "qrec"
WINDOW = 300
RATE = 360
TOLERANCE = 1e-9
# About how many rows of each input are compared.
ROWS = 40

BEATS = """use std.stream.{filter, map}
main: { time: time, is_beat: bool } -> { at: int, hertz: float } =
    filter(|it| it.is_beat) >> map(|it| { at: it.time, hertz: rate })
"""


def run(*arguments: object) -> list[dict[str, str]]:
    done = subprocess.run([QREC, "run", *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True)
    return list(csv.DictReader(done.stdout.splitlines()))


def synthetic(path: Path) -> list[object]:
    """A rhythm that follows breathing, with a premature beat now and then."""
    rng, at, lines = random.Random(0), 0, ["time,is_beat"]
    while at < 12 * 60 * RATE:
        interval = 0.8 + 0.06 * math.sin(at / RATE * 1.5) + rng.gauss(0, 0.02) - 0.3 * (rng.random() < 0.02)
        at += round(interval * RATE)
        lines.append(f"{at / RATE!r},true")
    path.write_text("\n".join(lines) + "\n")
    return [path, "--rate", RATE]


def worst_difference(source: list[object], beats_program: Path) -> float:
    marks = run(beats_program, *source)
    beats, rate = [int(mark["at"]) for mark in marks], float(marks[0]["hertz"])
    rows = [row for row in run("examples/hrv.qre", *source, "--entry", "annotated") if float(row["time"]) > 60]
    worst = 0.0
    for row in rows[:: max(1, len(rows) // ROWS)]:
        now = round(float(row["time"]) * rate)
        # An interval is in the window if the beat that ends it is.
        ends = [index for index, at in enumerate(beats) if index > 0 and now - WINDOW * rate < at <= now]
        theirs = neurokit2.hrv_time(beats[ends[0] - 1 : ends[-1] + 1], sampling_rate=rate).iloc[0]
        pairs = {"bpm": 60_000 / theirs.HRV_MeanNN, "sdnn": theirs.HRV_SDNN}
        pairs |= {"rmssd": theirs.HRV_RMSSD, "pnn50": theirs.HRV_pNN50}
        for name, value in pairs.items():
            difference = abs(float(row[name]) - value) / max(1.0, value)
            worst = max(worst, math.inf if math.isnan(difference) else difference)
    return worst if rows else math.inf


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "beats.qre"
        program.write_text(BEATS)
        sources: list[list[object]] = [[name] for name in sys.argv[1:]] or [synthetic(Path(folder) / "synthetic.csv")]
        differences = [worst_difference(source, program) for source in sources]
    print(f"the largest relative difference is {max(differences):.1e}")
    sys.exit(max(differences) > TOLERANCE)


if __name__ == "__main__":
    main()
