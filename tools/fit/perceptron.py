"""Fit the small models that `std.perceptron` runs, and write their weights into a module."""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ROOT = Path(__file__).resolve().parents[2]
QREC = Path(os.environ.get("QRE_BIN", ROOT / "target/release")) / "qrec"
FOLDS = 4


def outputs(module: Path, entry: str, items: Floats, *flags: str) -> Floats:
    """The rows that a stream of a module gives for `items`. The first column is the index of the item."""
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch) / "items.npy", items)
        command = [str(QREC), "run", str(module), str(path), "--entry", entry, *flags]
        table = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    names = table[: table.index(b"\n")].split(b",")
    wanted = [i for i, name in enumerate(names) if name != b"time"]
    return np.loadtxt(io.BytesIO(table), delimiter=",", skiprows=1, usecols=wanted, ndmin=2)


def outputs_by_record(program: Path, entry: str, folder: Path, *flags: str) -> dict[str, Floats]:
    """The outputs of a stream for each record of a folder that has any."""
    command = [str(QREC), "run", str(program), str(folder), "--entry", entry, "--jobs", "1", *flags]
    found: dict[str, list[list[str]]] = {}
    for line in subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()[1:]:
        record, _sample, _time, *values = line.split(",")
        found.setdefault(record, []).append(values)
    return {record: np.array(rows, dtype=float) for record, rows in found.items()}


def extended(rows: Floats) -> Floats:
    return np.column_stack([rows, np.ones(len(rows))])


@dataclass
class Examples:
    """A row of each for every example. `truth` has a column for each output, with NaN where it is not known."""

    features: Floats
    truth: Floats
    weights: Floats
    patients: Floats


@dataclass
class Model:
    """Each row is a unit's weights, and then its bias."""

    hidden: Floats
    output: Floats

    def odds(self, features: Floats) -> Floats:
        """The logarithms of the odds, with a column for each output."""
        return extended(np.maximum(0, extended(features) @ self.hidden.T)) @ self.output.T

    def write(self, module: Path) -> None:
        """Replaces the two constants that follow the comment that names the script, which end the module."""
        heading = f"// Written by tools/fit/{module.stem}.py.\n"
        text = module.read_text().split(heading)[0] + heading
        for name, rows in (("HIDDEN", self.hidden), ("OUTPUT", self.output)):
            text += f"const {name} = [\n"
            for row in rows:
                numbers = [f"{x:.3f}" for x in row]
                lines = [", ".join(numbers[i : i + 12]) for i in range(0, len(numbers), 12)]
                text += "    [" + ",\n".join(lines) + "],\n"
            text += "]\n"
        module.write_text(text)
        subprocess.run([str(QREC), "fmt", str(module)], check=True)


@dataclass(frozen=True)
class Runs:
    """Examples are judged `length` at a time, in their order, by the evidence that adds up from both sides.

    That is how `std.spells.weigh` uses a model, so each output learns what its example adds to the others. The total
    stays within `limit` of 0, and starts again with each patient.
    """

    length: int = 1
    count: int = 256
    limit: float = 4.0
    # The share of the labels that may be wrong.
    doubt: float = 0.0

    def slopes(self, evidence: Floats, truth: Floats, joined: Floats) -> Floats:
        """Of the loss, by the evidence. The first axis is time, and `joined` is 0 where a new patient follows."""
        forward, backward = self.carried(evidence, joined), self.carried(evidence[::-1], joined[::-1])
        error = np.nan_to_num(0.5 + 0.5 * np.tanh(0.5 * (evidence + forward + backward[::-1])) - truth)
        if self.doubt:
            error *= 1 - self.doubt / (1 - np.abs(error) + self.doubt)
        return error + self.blame(error, forward, joined) + self.blame(error[::-1], backward, joined[::-1])[::-1]

    def carried(self, evidence: Floats, joined: Floats) -> Floats:
        """The total of the evidence before each example."""
        totals = np.zeros_like(evidence)
        for t in range(1, self.length):
            totals[t] = np.minimum(np.maximum(totals[t - 1] + evidence[t - 1], -self.limit), self.limit) * joined[t - 1]
        return totals

    def blame(self, error: Floats, totals: Floats, joined: Floats) -> Floats:
        """The errors of the later examples to which each one's evidence was carried."""
        reaches, blamed = (np.abs(totals[1:]) < self.limit) * joined, np.zeros_like(error)
        for t in range(self.length - 1, 0, -1):
            blamed[t - 1] = (blamed[t] + error[t]) * reaches[t - 1]
        return blamed


SINGLY = Runs()


def fit(
    examples: Examples, without: int | None, units: int, decay: float, steps: int = 8000, runs: Runs = SINGLY
) -> Model:
    """Minimises the logistic loss by Adam, on all but one quarter of the patients if that is named.

    Examples are drawn in proportion to their weights, and `decay` is the penalty on the squares of the model's.
    """
    features, patients = examples.features, examples.patients
    is_used = patients % FOLDS != without
    truth, weights = np.where(is_used[:, None], examples.truth, np.nan), examples.weights * is_used
    random = np.random.default_rng(0)
    draws = random.choice(len(features), (steps, runs.count), p=weights / weights.sum())
    centre, spread = features[draws[:200].ravel()].mean(0), features[draws[:200].ravel()].std(0) + 1e-9
    inputs = extended((features - centre) / spread)
    layers = [random.normal(0, 0.2, shape) for shape in ((units, inputs.shape[1]), (truth.shape[1], units + 1))]
    layers[1] /= runs.length**0.3
    means, squares = [np.zeros_like(w) for w in layers], [np.zeros_like(w) for w in layers]
    for step, middles in enumerate(draws):
        batch = (middles + np.arange(runs.length)[:, None] - runs.length // 2) % len(inputs)
        x = inputs[batch.ravel()]
        inner = extended(np.maximum(0, x @ layers[0].T))
        evidence, joined = (inner @ layers[1].T).reshape(*batch.shape, -1), np.diff(patients[batch], axis=0) == 0
        error = runs.slopes(evidence, truth[batch], joined[..., None]).reshape(batch.size, -1) / batch.size
        slopes = [((error @ layers[1]) * (inner > 0))[:, :-1].T @ x, error.T @ inner]
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            slope[:, :-1] += decay * layer[:, :-1]
            mean += 0.1 * (slope - mean)
            square += max(0.01, 1 / (step + 1)) * (slope**2 - square)
            layer -= 0.01 * (1 - step / steps) * mean / (np.sqrt(square) + 1e-8)
    scaled = layers[0][:, :-1] / spread
    return Model(np.column_stack([scaled, layers[0][:, -1] - scaled @ centre]).round(3), layers[1].round(3))


def main(
    about: str | None,
    module: Path,
    examples: Callable[[Path], Examples],
    fitted: Callable[[Examples, int | None], Model],
) -> None:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path)
    parser.add_argument("--without", type=int, choices=range(FOLDS), help="the quarter of the patients to leave out")
    arguments = parser.parse_args()
    fitted(examples(arguments.data), arguments.without).write(module)
