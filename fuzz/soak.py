"""Runs built fuzz targets one after another, each for a fixed CPU time, and prints a table of what they did."""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

FUZZ = Path(__file__).resolve().parent
# The longest input of each target: enough for its seeds, and short enough to run often.
MAX_BYTES = {"source": 4096, "bytecode": 8192, "csv": 4096, "json": 2048, "edf": 2048, "device": 2048, "state": 4096}
MAX_FAILURES = 10


def fuzz(binary: Path, seconds: float) -> bool:
    """Prints a row of the table, and says whether the target ran without a finding."""
    name = binary.name
    artifacts = FUZZ / "artifacts" / name
    artifacts.mkdir(parents=True, exist_ok=True)
    command = [str(binary), str(FUZZ / "corpus" / name), f"-artifact_prefix={artifacts}/", "-print_final_stats=1"]
    command += [f"-max_len={MAX_BYTES.get(name, 1024)}", "-timeout=120", "-malloc_limit_mb=1024"]
    command += ["-entropic_scale_per_exec_time=1"]
    command += [f"-dict={words}" for words in FUZZ.glob(f"dictionaries/{name}.dict")]
    log = artifacts.with_suffix(".log")
    # Recording a stack for each allocation would halve the speed.
    env = {"ASAN_OPTIONS": "malloc_context_size=0:quarantine_size_mb=16", **os.environ}
    spent, failures = 0.0, 0
    with log.open("w") as output, tempfile.TemporaryDirectory() as scratch:
        # libFuzzer counts wall time, so a busy machine needs several rounds.
        while spent < seconds and failures < MAX_FAILURES:
            limit = f"-max_total_time={max(math.ceil(seconds - spent), 20)}"
            child = subprocess.Popen([*command, limit], stderr=output, env={**env, "TMPDIR": scratch})
            _, status, usage = os.wait4(child.pid, 0)
            spent += usage.ru_utime + usage.ru_stime
            failures += status != 0
    text = log.read_text(errors="replace")
    runs = sum(map(int, re.findall(r"number_of_executed_units: (\d+)", text)))
    edges = max(map(int, re.findall(r" cov: (\d+)", text)), default=0)
    print(f"| `{name}` | {spent:.0f} | {runs:,} | {edges:,} | {failures} |", flush=True)
    return failures == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", nargs="+", type=Path, help="targets that `cargo fuzz build` has built")
    parser.add_argument("--seconds", type=float, default=600, help="CPU time for each (default: 600)")
    arguments = parser.parse_args()
    print("| target | CPU seconds | executions | edges covered | failures |\n|---|--:|--:|--:|--:|", flush=True)
    results = [fuzz(binary, arguments.seconds) for binary in arguments.binaries]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
