"""How a program describes its input, its output and its params, and the values that go with them."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

Kind: TypeAlias = Literal["bool", "int", "float", "enum"]
Scalar: TypeAlias = bool | int | float | str
Setting: TypeAlias = "Scalar | np.bool_ | np.number[Any]"


@dataclass(frozen=True)
class Field:
    """A named part of an item or an output. A lone scalar or array is called `value`."""

    name: str
    kind: Kind
    length: int | None
    """That of an array, with nested arrays flattened row by row. `None` for a scalar."""
    unit: str
    """The unit that the program declares, such as `mV`, or empty. For an int it is `time` or `duration`, if either."""
    variants: tuple[str, ...]
    """The names of an enum's variants, by index."""
    other: str | None = None
    """The enum's `else` variant, which any other word is read as."""

    @property
    def is_ticks(self) -> bool:
        """Whether it is a `time` or a `duration`, which is given and returned in seconds."""
        return self.kind == "int" and self.unit in ("time", "duration")


@dataclass(frozen=True)
class Param:
    """A value that can be set without recompiling, from `min` to `max`."""

    name: str
    kind: Kind
    default: Scalar
    min: Scalar
    max: Scalar
    variants: tuple[str, ...]


def scalar(name: str, value: Setting) -> Scalar:
    """The Python value of the const or param called `name`."""
    plain = value.item() if isinstance(value, np.generic) else value
    if not isinstance(plain, bool | int | float | str):
        raise TypeError(f"`{name}` must be a number, a bool or a str, not {type(value).__name__}")
    return plain


def text(name: str, value: Setting) -> str:
    """The same value as a command line would give it."""
    plain = scalar(name, value)
    return str(plain).lower() if isinstance(plain, bool) else str(plain)
