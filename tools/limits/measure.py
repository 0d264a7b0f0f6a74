"""Gives the commands input that is past each limit, or just inside it, and prints the CPU time and memory taken.

Each command runs with 1 GiB of address space. The exit status is 1 if any crashed or took more than 2 s to refuse.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from recordings import runs
from sources import sources

SECONDS = 2.0

Case = tuple[str, Path, list[str]]


def write(folder: Path, files: Mapping[str, str | bytes | int]) -> None:
    folder.mkdir(exist_ok=True)
    for name, contents in files.items():
        with (folder / name).open("wb") as file:
            if isinstance(contents, int):
                file.truncate(contents)
            else:
                file.write(contents.encode() if isinstance(contents, str) else contents)


def prepare(scratch: Path, commands: Path, only: str) -> list[Case]:
    """Writes the files of each case, and gives its name, its folder and its command."""
    qrec, qrevm = str(commands / "qrec"), str(commands / "qrevm")
    cases: list[Case] = []
    for name, source in sources().items():
        if re.search(only, name):
            folder, modules = scratch / str(len(cases)), {"main": source.text, **source.modules()}
            write(folder, {f"{module}.qre": text for module, text in modules.items()})
            cases.append((name, folder, [qrec, source.command, "main.qre", *source.flags]))
    for name, run in runs().items():
        if re.search(only, name):
            folder = scratch / str(len(cases))
            write(folder, {"main.qre": run.source})
            subprocess.run([qrec, "build", "main.qre"], cwd=folder, check=True)
            write(folder, run.files)
            cases.append((name, folder, [qrevm, "run", "main.qbc", next(iter(run.files)), *run.flags]))
    endless = {
        "endless source": [qrec, "check", "/dev/zero"],
        "endless source to format": [qrec, "fmt", "--check", "/dev/zero"],
        "endless bytecode": [qrevm, "run", "/dev/zero", "/dev/null"],
        "endless text": [qrevm, "info", "/dev/zero"],
    }
    return cases + [(name, scratch, command) for name, command in endless.items() if re.search(only, name)]


def measure(command: list[str], folder: Path, patience: int) -> tuple[float, int, int, str]:
    """The CPU seconds, the peak megabytes, the exit status and the first message."""

    def restrict() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (patience, patience))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with tempfile.TemporaryFile("w+", errors="replace") as messages:
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=messages, preexec_fn=restrict)
        _, status, usage = os.wait4(child.pid, 0)
        messages.seek(0)
        message = re.sub(r"^\S+:\d+:\d+: ", "", messages.read(1000).strip().partition("\n")[0])
    code = os.waitstatus_to_exitcode(status)
    message = "accepted" if code == 0 else message if code in (1, 2) else f"CRASH {code} {message}"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss >> 10, code, message


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", type=Path, help="the folder of qrec and qrevm, such as target/release")
    parser.add_argument("--only", default="", help="a regular expression for the names of the cases to run")
    parser.add_argument("--patience", type=int, default=10, help="the CPU seconds after which a case is stopped")
    arguments = parser.parse_args()
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        # A command's peak memory counts that of the process which starts it, so another one makes the files.
        with ProcessPoolExecutor(1) as pool:
            cases = pool.submit(prepare, Path(scratch), arguments.commands.resolve(), arguments.only).result()
        for name, folder, command in cases:
            seconds, megabytes, status, message = measure(command, folder, arguments.patience)
            print(f"{seconds:5.2f} s {megabytes:4} MB  {name:40} {message[:90]}", flush=True)
            results.append((status, seconds, megabytes))
    for outcome, statuses in (("accepted", (0,)), ("refused", (1, 2))):
        if own := [result for result in results if result[0] in statuses]:
            print(f"{len(own)} {outcome}, in at most {max(r[1] for r in own):.2f} s and {max(r[2] for r in own)} MB")
    passed = sum(status == 0 or status in (1, 2) and seconds <= SECONDS for status, seconds, _ in results)
    print(f"{passed} passed, {len(results) - passed} failed")
    sys.exit(passed < len(results))


if __name__ == "__main__":
    main()
