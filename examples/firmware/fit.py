"""Fit the Cortex-M4 model of `qrec energy` to the instructions that the emulator counts.

Prints the model. On standard error it reports how well that predicts four detectors, which are not used in the fit.
It needs what run.py needs.
"""

import json
import sys
import tempfile
from pathlib import Path

from run import DETECTORS, HERE, QREC, ROOT, RUNTIME, build_vm, call, chosen_record, emulate, read_signal, write_signal

ASSUMED = """\
# The VM on a Cortex-M4, with `--float 32`. Written by examples/firmware/fit.py.
name = "Cortex-M4: instructions fitted to an emulator, energy assumed"
float = 32

# These three are assumptions, not measurements. Copy the file and put in your own board's.
energy_per_instruction = "0.2 nJ"
idle_power = "6 uW"
battery = "660 mWh"

# The core's instructions. An instruction that the fit never met costs the median of the others.
[cost]"""
FIT_SAMPLES = 720
ROUNDS = 12

# Each is repeated, with `v` its last result, `x` and `y` floats, and `i` and `j` integers.
FLOATS = [
    *(f"v {sign} y" for sign in "+-*/"),
    *(f"{name}(v - y, x)" for name in ("min", "max")),
    *(f"{name}(v * y) + x" for name in ("abs", "floor", "ceil", "round", "sin", "cos", "atan", "-")),
    *(f"{name}(abs(v) * 0.3 + 0.1)" for name in ("sqrt", "ln")),
    "exp(-abs(v))",
    "pow(abs(v) + 0.5, 0.3)",
    "float(int(v * 9.5)) * 0.1",
    "v + float(i + int(v))",
    "v * 0.9",
    "y - v * 0.5 + x * v",
    *(f"if v {sign} y {{ x - v }} else {{ v * 0.9 }}" for sign in ("<", "<=", "==")),
    *(f"if v {sign} 0.3 {{ x }} else {{ y }}" for sign in (">", ">=")),
]
INTS = [
    *(f"(v {sign} i) * j" for sign in "+-*"),
    *(f"(v + 9999) {sign} j" for sign in "/%"),
    *(f"{name}(v - j, i)" for name in ("min", "max", "bit_and", "bit_or", "bit_xor")),
    *(f"{name}(v + i, j)" for name in ("shift_left", "shift_right")),
    "abs(v - i)",
    "-(v * j)",
    "v * i",
    "i - v * v",
    *(f"i + int(v {sign} j)" for sign in ("<", "<=", "==", "!=")),
    *(f"if v {sign} 3 {{ i - v }} else {{ j + v }}" for sign in (">", ">=")),
    "int(not (v < i and v < j)) + i",
]
STREAMS = [
    "map(|x| x)",
    "filter(|x| x > 9.0)",
    "filter(|x| x > 0.0)",
    "every(3) >> pairwise(|a, b| a * b)",
    "cascade(8, delay(5, 0.0))",
    "cascade(8, delay(5))",
    "cascade(6, window(3, 0.0) >> map(|w| w[0] + w[2]))",
    "cascade(6, lowpass(30Hz))",
    "cascade(4, iter { a <- any; emit a; b <- any; emit a * b; c <- any; emit b + c })",
    "cascade(6, iter { a <- any; emit a; b <- any; emit a * b })",
    "cascade(4, iter { a <- iter[9](a = 0.0) { x <- any; emit a; yield max(a, x) }; any })",
    *(f"sliding.{name}({size})" for name in ("sum", "max", "median", "variance") for size in (8, 60)),
    *(f"window({size}, 0.0) >> map(|w| {body})" for size in (6, 40, 200) for body in ("sum(w)", "min(w)", "max(w)")),
    *(f"window({size}, 0.0) >> map(|w| dot(w, [sin(float(k)) for k in 0..{size}]))" for size in (6, 40, 200)),
    *(f"window({size}, 0.0) >> map(|w| fold(a = 0.0) for e in w {{ a * 0.5 + e }})" for size in (20, 90)),
    *(f"window({size}, 0.0) >> map(|w| sum([e * w[0] for e in w]))" for size in (20, 90)),
    *(f"map(|x| [x; {size}]) >> delay(1) >> map(|w| w[now % {size}])" for size in (6, 90)),
    *(f"scan([0.0; {size}], |w, x| set([x; {size}], now % 5, w[2])) >> map(|w| w[3])" for size in (6, 90)),
]
PRELUDE = "use std.filter.lowpass\nuse std.sliding\nuse std.stream.{cascade, every, filter, map, pairwise, scan}\n"

Counts = dict[tuple[str, str], float]


def programs() -> list[str]:
    def repeated(first: str, step: str, result: str) -> str:
        names = "let y = x * 0.5 + 0.7; let i = int(x * 500.0); let j = bit_and(i, 7) + 1"
        return f"map(|x| {{ {names}; let v = {first}; {f'let v = {step}; ' * ROUNDS}{result} }})"

    streams = [repeated("x", step, "v") for step in FLOATS] + [repeated("i", step, "float(v)") for step in INTS]
    # The firmware takes an output of one cell for a beat.
    return [f"{PRELUDE}main: float -> (float, bool) = {s} >> map(|x| (x, true))\n" for s in streams + STREAMS]


def measure(source: Path, rate: float, samples: int, folder: Path, vm: Path, idle: int) -> tuple[Counts, float]:
    """How often a sample is charged each term of a model, and the instructions that it takes."""
    call(QREC, "build", source, "--rate", rate, "--float", 32, "--strip", "-o", folder / "program.qbc")
    report = json.loads(call(QREC, "energy", folder / "program.qbc", folder / "signal.csv", "--json"))
    executed = report["executed"].items()
    counts = {(term, part): count / samples for term, parts in executed for part, count in parts.items() if count}
    return counts, (emulate(folder, *RUNTIME, vm).figures["total"] - idle) / samples


def predict(costs: Counts, counts: Counts) -> float:
    return sum(count * costs.get(term, 0.0) for term, count in counts.items())


def fit(rows: list[tuple[Counts, float]]) -> Counts:
    """Least squares of the relative errors with no cost below 0, by coordinate descent."""
    terms = sorted({term for counts, _ in rows for term in counts})
    columns = {
        term: [(n, counts[term] / total) for n, (counts, total) in enumerate(rows) if term in counts] for term in terms
    }
    costs, errors = dict.fromkeys(terms, 0.0), [1.0] * len(rows)
    for _ in range(20_000):
        for term, column in columns.items():
            step = sum(share * errors[n] for n, share in column) / sum(share * share for _, share in column)
            step = max(step, -costs[term])
            costs[term] += step
            for n, share in column:
                errors[n] -= step * share
    return {term: round(cost, 1) for term, cost in costs.items()}


def as_toml(costs: Counts) -> str:
    once = {name: cost for (name, part), cost in costs.items() if part == "once"}
    lines = [ASSUMED, f"item = {once.pop('item')}", f"dispatch = {once.pop('dispatch')}"]
    lines.append(f"default = {sorted(once.values())[len(once) // 2]}")
    for name, cost in once.items():
        element = costs.get((name, "element"))
        lines.append(f"{name} = {cost if element is None else f'{{ once = {cost}, element = {element} }}'}")
    return "\n".join(lines)


def main() -> None:
    signal, rate = read_signal(chosen_record(__doc__))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        vm, source = build_vm("", folder / "vm.a"), folder / "program.qre"
        (folder / "program.qbc").touch()

        write_signal(signal[:FIT_SAMPLES], folder)
        idle, rows = emulate(folder, HERE / "idle.c").figures["total"], []
        for text in programs():
            source.write_text(text)
            rows.append(measure(source, rate, FIT_SAMPLES, folder, vm, idle))
        costs = fit(rows)
        errors = sorted(abs(predict(costs, counts) / total - 1) for counts, total in rows)
        median, worst = errors[len(errors) // 2], errors[-1]
        print(f"fitted to {len(rows)} programs: median error {median:.1%}, worst {worst:.1%}", file=sys.stderr)

        write_signal(signal, folder)
        idle = emulate(folder, HERE / "idle.c").figures["total"]
        for detector in DETECTORS:
            counts, total = measure(ROOT / f"examples/{detector}.qre", rate, len(signal), folder, vm, idle)
            guess = predict(costs, counts)
            print(
                f"{detector}: {total:,.0f} counted, {guess:,.0f} predicted ({guess / total - 1:+.1%})", file=sys.stderr
            )
    print(as_toml(costs))


if __name__ == "__main__":
    main()
