"""The ways to get a program."""

import os
import warnings

from . import _native
from ._errors import BytecodeError, CompileError, CompileWarning, Diagnostic
from ._program import Path, Program, Settings
from ._schema import text

_NOT_FINITE = {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN"}


def compile(
    source: str,
    *,
    rate: float | None = None,
    consts: Settings | None = None,
    entry: str | None = None,
    float_bits: int = 64,
    deny_warnings: bool = False,
) -> Program:
    """Compiles source text. Its own modules are looked for in the current folder. See `compile_file`."""
    if not isinstance(source, str) or (source.endswith(".qre") and "=" not in source):
        raise TypeError("compile() takes source text; for a file, use compile_file()")
    return _build("<source>", source, rate, consts, entry, float_bits, deny_warnings)


def compile_file(
    path: Path,
    *,
    rate: float | None = None,
    consts: Settings | None = None,
    entry: str | None = None,
    float_bits: int = 64,
    deny_warnings: bool = False,
) -> Program:
    """Compiles a `.qre` file for signals of `rate` hertz, or raises `CompileError`.

    `consts` replaces the values of the file's consts, where a str is source text such as `"200ms"`. `entry` names a
    query or a stream to build in place of `main`. With `float_bits=32` it computes in single precision. With
    `deny_warnings`, a warning is an error.
    """
    return _build(os.fspath(path), None, rate, consts, entry, float_bits, deny_warnings)


def load(path: Path) -> Program:
    """Reads and verifies a `.qbc` file."""
    with open(path, "rb") as file:
        try:
            return Program(file.read())
        except BytecodeError as cause:
            advice = "\nhelp: this is source, so use compile_file()" if os.fspath(path).endswith(".qre") else ""
            raise BytecodeError(f"{os.fspath(path)}: {cause}{advice}") from None


def _build(
    path: str,
    source: str | None,
    rate: float | None,
    consts: Settings | None,
    entry: str | None,
    float_bits: int,
    deny_warnings: bool,
) -> Program:
    if float_bits not in (32, 64):
        raise ValueError(f"float_bits must be 32 or 64, not {float_bits!r}")
    settings = [
        (name, value if isinstance(value, str) else _NOT_FINITE.get(text(name, value), text(name, value)))
        for name, value in (consts or {}).items()
    ]
    bytecode, report, summaries = _native.build(path, source, rate, settings, entry, float_bits == 32, deny_warnings)
    if bytecode is None:
        error = CompileError(report.rstrip())
        error.diagnostics = tuple(Diagnostic(*summary) for summary in summaries)
        raise error
    if report:
        warnings.warn(report.rstrip(), CompileWarning, stacklevel=3)
    return Program(bytecode)
