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


def fit(examples: Examples, without: int | None, units: int, decay: float, steps: int = 8000) -> Model:
    """Minimises the logistic loss by Adam, on all but one quarter of the patients if that is named.

    Examples are drawn in proportion to their weights, and `decay` is the penalty on the squares of the model's.
    """
    features, truth = examples.features, examples.truth
    weights = examples.weights * (examples.patients % FOLDS != without)
    random = np.random.default_rng(0)
    draws = random.choice(len(features), (steps, 256), p=weights / weights.sum())
    centre, spread = features[draws[:200].ravel()].mean(0), features[draws[:200].ravel()].std(0) + 1e-9
    inputs = extended((features - centre) / spread)
    layers = [random.normal(0, 0.2, shape) for shape in ((units, inputs.shape[1]), (truth.shape[1], units + 1))]
    means, squares = [np.zeros_like(w) for w in layers], [np.zeros_like(w) for w in layers]
    for step, batch in enumerate(draws):
        x = inputs[batch]
        inner = extended(np.maximum(0, x @ layers[0].T))
        error = np.nan_to_num(0.5 + 0.5 * np.tanh(0.5 * inner @ layers[1].T) - truth[batch]) / len(batch)
        slopes = [((error @ layers[1]) * (inner > 0))[:, :-1].T @ x, error.T @ inner]
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            slope[:, :-1] += decay * layer[:, :-1]
            mean += 0.1 * (slope - mean)
            square += max(0.01, 1 / (step + 1)) * (slope**2 - square)
            layer -= 0.01 * (1 - step / steps) * mean / (np.sqrt(square) + 1e-8)
    scaled = layers[0][:, :-1] / spread
    return Model(np.column_stack([scaled, layers[0][:, -1] - scaled @ centre]).round(3), layers[1].round(3))


def main(about: str | None, module: Path, examples: Callable[[Path], Examples], units: int, decay: float) -> None:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path)
    parser.add_argument("--without", type=int, choices=range(FOLDS), help="the quarter of the patients to leave out")
    arguments = parser.parse_args()
    fit(examples(arguments.data), arguments.without, units, decay).write(module)
