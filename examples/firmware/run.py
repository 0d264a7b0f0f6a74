"""Run four beat detectors on an emulated Cortex-M4, as bytecode and as emitted C.

Each must give the beats that the desktop gives. Prints what each costs, as a Markdown table.
Run `cargo build --release` first. docs/firmware.md lists the tools that this needs.
"""

import argparse
import csv
import itertools
import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
QREC = Path(os.environ.get("QRE_BIN", ROOT / "target/release")).resolve() / "qrec"
TARGET = "thumbv7em-none-eabihf"
DETECTORS = ("mdt", "wpb", "wpm", "beats")
SECONDS = 60
VM_FLASH_LIMIT = 24 * 1024
GCC = (
    "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -std=c99 -O2 -fno-math-errno "
    "-Wall -Wextra -Werror -ffunction-sections -fdata-sections -nostartfiles --specs=nano.specs "
    "-Wl,--gc-sections,-z,noexecstack -I. -o firmware.elf"
)
# GCC's arithmetic and copying are smaller than Rust's, which are linked only for what is still missing after these.
RUNTIME = [f"-u__aeabi_{name}" for name in ("dadd", "dmul", "ddiv", "d2f", "dcmplt", "ldivmod", "memcpy", "memmove")]
RUNTIME += ["-u__aeabi_memset", "-u__aeabi_memclr", "-lgcc", "-lc_nano"]
QEMU = "qemu-system-arm -M mps2-an386 -nographic -nic none -semihosting -icount shift=7 -kernel firmware.elf"


@dataclass
class Measured:
    """What one run of the firmware reported."""

    flash: int
    beats: list[int]
    figures: dict[str, int]


def call(*command: object, folder: Path = HERE, env: dict[str, str] | None = None) -> str:
    words = [str(word) for word in command]
    if not shutil.which(words[0]):
        sys.exit(f"{words[0]} was not found: see docs/firmware.md")
    done = subprocess.run(
        words, cwd=folder, env=os.environ | (env or {}), stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nexit {done.returncode}: {' '.join(words)}")
    # Semihosting writes to standard error.
    return done.stderr if words[0] == QEMU.split()[0] else done.stdout


def build_vm(features: str, copy: Path) -> Path:
    """Use rustup's target if it is installed, and otherwise build `core` with Debian's compiler."""
    folder = ROOT / "target/firmware"
    build = ["build", "--release", "--locked", "--target", TARGET, "--target-dir", str(folder), "--features", features]
    if Path(call("rustc", "--print", "target-libdir", "--target", TARGET).strip()).is_dir():
        call("cargo", *build)
    else:
        call("/usr/bin/cargo", *build, "-Zbuild-std=core", env={"RUSTC_BOOTSTRAP": "1", "RUSTC": "/usr/bin/rustc"})
    return Path(shutil.copy(folder / TARGET / "release/libqre_firmware.a", copy))


def chosen_record(description: str) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("record", nargs="?", type=Path, default=ROOT / "examples/data/synthetic_ecg.csv")
    return Path(parser.parse_args().record).resolve()


def read_signal(record: Path) -> tuple[list[float], float]:
    """A minute of the first channel, repeated if it is shorter, and its rate."""
    rows = list(csv.DictReader(call(QREC, "run", ROOT / "examples/identity.qre", record, "--channel", 0).splitlines()))
    rate = round(int(rows[-1]["sample"]) / float(rows[-1]["time"]), 6)
    return list(itertools.islice(itertools.cycle(float(row["value"]) for row in rows), round(SECONDS * rate))), rate


def write_signal(signal: list[float], folder: Path) -> None:
    """For the board, and for the desktop."""
    (folder / "signal.f32").write_bytes(struct.pack(f"<{len(signal)}f", *signal))
    (folder / "signal.csv").write_text("\n".join(["ecg", *map(repr, signal)]))


def emulate(folder: Path, *parts: Path | str) -> Measured:
    call(*GCC.split(), f"-T{HERE / 'board.ld'}", HERE / "board.c", *parts, "-lm", folder=folder)
    if "alloc" in call("arm-none-eabi-nm", "firmware.elf", folder=folder):
        sys.exit("the firmware has a heap")
    text, data = call("arm-none-eabi-size", "firmware.elf", folder=folder).splitlines()[1].split()[:2]
    # QEMU adds a warning about the board's network chip.
    lines = re.findall(r"^(\w+) (\d+)$", call(*QEMU.split(), folder=folder), re.MULTILINE)
    beats = [int(value) for name, value in lines if name == "beat"]
    return Measured(int(text) + int(data), beats, {name: int(value) for name, value in lines})


def compare(detector: str, rate: float, samples: int, folder: Path, vms: dict[str, Path]) -> dict[str, int]:
    """Print the detector's rows, and return the flash that each build of the VM takes."""
    source = [ROOT / f"examples/{detector}.qre", "--rate", rate, "--float", 32]
    call(QREC, "build", *source, "--strip", "-o", folder / "program.qbc")
    call(QREC, "build", *source, "--emit", "c", "-o", folder / "detector.c")
    rows = csv.DictReader(call(QREC, "run", *source, folder / "signal.csv").splitlines())
    expected, idle = [int(row["at"]) for row in rows], emulate(folder, HERE / "idle.c")
    runs = {name: emulate(folder, *RUNTIME, library) for name, library in vms.items()}
    runs["C"] = emulate(folder, HERE / "emitted.c", folder / "detector.c")
    for name, run in runs.items():
        if run.beats != expected or not expected:
            sys.exit(f"{detector} on {name} gave the beats {run.beats}, and the desktop {expected}")
        flash = run.flash - idle.flash if name == "C" else (folder / "program.qbc").stat().st_size
        total, worst, stack = (run.figures[key] - idle.figures[key] for key in ("total", "worst", "stack"))
        cells = [flash, run.figures["state"], stack, round(total / samples), worst]
        print(f"| `{detector}` | {name} | " + " | ".join(f"{cell:,}" for cell in cells) + " |")
    return {name: runs[name].flash - idle.flash for name in vms}


def main() -> None:
    signal, rate = read_signal(chosen_record(__doc__))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        vms = {"VM": build_vm("", folder / "fast.a"), "compact VM": build_vm("compact", folder / "compact.a")}
        write_signal(signal, folder)
        print("| detector | on | flash | state | stack | mean instructions | worst |\n|---|---" + "|--:" * 5 + "|")
        for detector in DETECTORS:
            flash = compare(detector, rate, len(signal), folder, vms)
    print(
        f"\nWith its verifier, the VM takes {flash['VM']:,} bytes of flash, and the compact VM {flash['compact VM']:,}."
    )
    if flash["compact VM"] > VM_FLASH_LIMIT:
        sys.exit(f"that is more than {VM_FLASH_LIMIT:,}")


if __name__ == "__main__":
    main()
