#!/usr/bin/env python3
"""Join half-hour records of the MIT-BIH Arrhythmia Database into one of 24 hours, with two leads and no labels.

usage: day_record.py MITDB OUT

The records of the folder MITDB are taken in order of name, and again from the first until the day is full.
It writes OUT.hea and OUT.dat.
"""

import sys
from itertools import cycle, islice
from pathlib import Path

RECORDS = 48
SAMPLES = 650_000


def main(folder: Path, out: Path) -> None:
    signals = sorted(folder.glob("*.dat"))
    if not signals:
        sys.exit(f"{folder} holds no records")
    data = out.with_suffix(".dat")
    with data.open("wb") as day:
        for signal in islice(cycle(signals), RECORDS):
            day.write(signal.read_bytes())
    leads = "".join(f"{data.name} 212 200 11 1024 0 0 0 {name}\n" for name in ("upper", "lower"))
    out.with_suffix(".hea").write_text(f"{out.stem} 2 360 {RECORDS * SAMPLES}\n{leads}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
