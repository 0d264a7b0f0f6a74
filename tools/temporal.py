"""Compare `std.temporal` and `std.robustness` with Reelay and RTAMT, on seeded random formulas and traces.

Usage: python tools/temporal.py QREC [SEED]

RTAMT gives only robustness, whose sign is the truth: no sample lies on a level, so it is never 0.
"""

import csv
import math
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import reelay
import rtamt

FORMULAS = 90
DEPTH = 3
SAMPLES = 100
SIGNALS = ["a", "b", "c"]
# The name in QRE, then in Reelay, then in RTAMT, whose plain `prev` holds on the first sample.
UNARY = [
    ("negated", "not", "not"),
    ("previously", "pre", "s_prev"),
    ("once", "once", "once"),
    ("historically", "historically", "historically"),
]
BINARY = [("both", "and"), ("either", "or"), ("implies", "->"), ("since", "since")]

Trace = list[dict[str, float]]


@dataclass(frozen=True)
class Formula:
    """One formula in each notation. In `qre`, MODULE stands for `temporal` or `robustness`."""

    qre: str
    reelay: str
    reelay_robust: str
    rtamt: str


def atom(rng: random.Random) -> Formula:
    signal, level = rng.choice(SIGNALS), rng.randint(0, 3) + 0.125
    side, sign = rng.choice([("above", ">"), ("below", "<")])
    comparison = f"{signal} {sign} {level}"
    braced = f"{{{comparison}}}"
    return Formula(f"map(|x| x.{signal}) >> MODULE_{side}({level})", braced, braced, f"({comparison})")


def formula(rng: random.Random, depth: int) -> Formula:
    if depth == 0:
        return atom(rng)
    p, q = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    # Reelay reads a far bound of 0 as no bound.
    far = rng.choice([1, 2, 3, 6, 15])
    near = rng.choice([0, rng.randint(0, far)])
    bounds = f"[{near}:{far}]"
    match rng.randrange(11):
        case 0 | 1 | 2 | 3:
            name, first, second = rng.choice(UNARY)
            return prefix(f"{p.qre} >> MODULE.{name}", first, second, p)
        case 4 | 5 | 6 | 7:
            name, word = rng.choice(BINARY)
            return infix(f"MODULE.{name}({p.qre}, {q.qre})", word, p, q)
        case 8 | 9:
            name = rng.choice(["once", "historically"])
            return prefix(f"{p.qre} >> MODULE.{name}_within({far}, {near})", name + bounds, name + bounds, p)
        case _:
            whole = infix(f"MODULE.since_within({p.qre}, {q.qre}, {far}, {near})", f"since{bounds}", p, q)
            return (
                replace(whole, reelay_robust=late_since(p.reelay_robust, q.reelay_robust, near, far)) if near else whole
            )


def prefix(qre: str, first: str, second: str, p: Formula) -> Formula:
    return Formula(qre, f"({first} {p.reelay})", f"({first} {p.reelay_robust})", f"({second} {p.rtamt})")


def infix(qre: str, word: str, p: Formula, q: Formula) -> Formula:
    pairs = [(p.reelay, q.reelay), (p.reelay_robust, q.reelay_robust), (p.rtamt, q.rtamt)]
    return Formula(qre, *(f"({a} {word} {b})" for a, b in pairs))


def late_since(p: str, q: str, near: int, far: int) -> str:
    """`p since[near:far] q` without a near bound on `since`, with which Reelay's robustness contradicts its truth."""
    then = f"({p} since[0:{far - near}] {q})" if far > near else q
    after = f"(historically[0:{near - 1}] {p})" if near > 1 else p
    return f"((once[{near}:{near}] {then}) and {after})"


def trace(rng: random.Random) -> Trace:
    """Quarters, so that every difference is exact. Each signal often stays where it is."""
    samples = [dict.fromkeys(SIGNALS, rng.randint(0, 16) / 4)]
    while len(samples) < SAMPLES:
        samples.append({name: x if rng.random() < 0.6 else rng.randint(0, 16) / 4 for name, x in samples[-1].items()})
    return samples


def by_qre(qrec: str, module: str, formulas: list[Formula], samples: Trace) -> list[list[float]]:
    """The outputs of each formula, with a `bool` as 0 or 1."""
    lanes = "\n".join(f"    f{index}: {each.qre}" for index, each in enumerate(formulas))
    source = f"""
use std.stream.map
use std.{module}
use std.robustness.{{above as robustness_above, below as robustness_below}}
stream temporal_above(level: float): float -> bool = map(|x| x > level)
stream temporal_below(level: float): float -> bool = map(|x| x < level)
fn sample(x: {{ a: float, b: float, c: float }}) = x
main = map(sample) >> lanes all {{
{lanes.replace("MODULE", module)}
}}
"""
    lines = [",".join(SIGNALS), *(",".join(str(sample[name]) for name in SIGNALS) for sample in samples)]
    with tempfile.TemporaryDirectory() as folder:
        program, signals = Path(folder, "main.qre"), Path(folder, "trace.csv")
        program.write_text(source)
        signals.write_text("\n".join(lines) + "\n")
        command = [qrec, "run", str(program), str(signals), "--engine", "interp"]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        sys.exit(run.stderr)
    rows = list(csv.DictReader(run.stdout.splitlines()))
    truths = {"false": "0", "true": "1"}
    return [[float(truths.get(row[f"f{index}"], row[f"f{index}"])) for row in rows] for index in range(len(formulas))]


def by_reelay(text: str, semantics: str, samples: Trace) -> list[float]:
    monitor = reelay.discrete_timed_monitor(pattern=text, semantics=semantics, condense=False)
    values = [float(monitor.update(sample)["value"]) for sample in samples]
    # Its unbounded operators start from the largest finite number.
    return [math.copysign(math.inf, x) if abs(x) == sys.float_info.max else x for x in values]


def by_rtamt(text: str, samples: Trace) -> list[float]:
    monitor = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in SIGNALS:
        monitor.declare_var(name, "float")
    monitor.spec = text
    monitor.parse()
    columns = {name: [sample[name] for sample in samples] for name in SIGNALS}
    return [float(x) for _, x in monitor.evaluate({"time": list(range(len(samples))), **columns})]


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    rng = random.Random(int(sys.argv[2]) if len(sys.argv) == 3 else 0)
    compared = 0
    for depth in range(1, DEPTH + 1):
        formulas, samples = [formula(rng, depth) for _ in range(FORMULAS // DEPTH)], trace(rng)
        truths, margins = (by_qre(sys.argv[1], module, formulas, samples) for module in ("temporal", "robustness"))
        for each, truth, margin in zip(formulas, truths, margins, strict=True):
            expected = by_rtamt(each.rtamt, samples)
            comparisons = [
                ("RTAMT's robustness", margin, expected),
                ("the sign of RTAMT's robustness", truth, [float(x > 0) for x in expected]),
                ("Reelay's robustness", margin, by_reelay(each.reelay_robust, "robustness", samples)),
                ("Reelay's truth", truth, by_reelay(each.reelay, "boolean", samples)),
            ]
            for name, ours, theirs in comparisons:
                for index, (x, y) in enumerate(zip(ours, theirs, strict=True)):
                    if x != y:
                        sys.exit(f"{each.rtamt}\ngives {x} on sample {index}, but {name} is {y}")
                compared += len(ours)
    print(f"{FORMULAS} formulas agree with Reelay and RTAMT, in {compared:,} comparisons")


if __name__ == "__main__":
    main()
