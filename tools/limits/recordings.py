"""Recordings, bytecode and saved states that pass a limit of `qrevm`, or try to be slow just inside one."""

import struct
import zlib
from dataclasses import dataclass, field

from sources import ENUM, each

IDENTITY = "main: float -> float = any* any"


@dataclass
class Run:
    """`qrevm run main.qbc INPUT`, where the input is the first file. A number stands for that many zero bytes."""

    files: dict[str, str | bytes | int]
    source: str = IDENTITY
    flags: list[str] = field(default_factory=list)


def edf(signals: int, samples: int, kind: str = "", onset: str = "") -> bytes:
    head = f"{'0':184}{0:<8}{kind:44}{2:<8}{1:<8}{signals:<4}" + f"{'EDF Annotations':16}" + f"{'I':16}" * (signals - 1)
    for value, width in (("", 88), (0, 8), (1, 8), (0, 8), (1, 8), ("", 80), (samples, 8), ("", 32)):
        head += f"{value:<{width}}" * signals
    return (head + "".join(f"{time}\x14\x14".ljust(32, "\0") for time in ("+0", onset))).encode()


def npy(header: str) -> bytes:
    return b"\x93NUMPY\x02\0" + struct.pack("<I", len(header)) + header.encode()


def bytecode(cells: int = 2, steps: int = 1, step: bytes = b"\0") -> bytes:
    """A program from `float` to nothing, with these bounds and this code."""
    schema = b"\0\0\0\0" + b"\x05\0\0\0value\x02" + bytes(12)
    head = struct.pack("<dIIIII", 0, cells, 2, 16, steps, 64)
    sections = {b"HEAD": head, b"INPT": schema, b"OUTP": bytes(4), b"PARM": b"", b"DATA": b""}
    sections |= {b"DERV": bytes(5), b"RSET": bytes(5), b"STEP": bytes(4) + step}
    body = b"".join(tag + struct.pack("<I", len(contents)) + contents for tag, contents in sections.items())
    return b"\x89QBC" + struct.pack("<III", 1, 16 + len(body), zlib.crc32(body)) + body


def tables() -> dict[str, Run]:
    keys = "key,value\n" + each(120_000, "@,1")
    return {
        "a line of 20 MB": Run({"a.csv": "1" * 20_000_000}),
        "a line of quoted fields": Run({"a.csv": '"",' * 2_000_000}),
        "a line of quotes": Run({"a.csv": '"' * 6_000_000}),
        "lines of commas": Run({"a.csv": ("," * 4_000_000 + "\n") * 5}),
        "lines of words": Run({"a.csv": ("a " * 2_000_000 + "\n") * 5}),
        "2,000,000 columns": Run({"a.csv": ("1," * 2_000_000 + "1\n") * 5}),
        "100,000 columns of one name": Run({"a.csv": "value," * 99_999 + "value\n" + ("1," * 99_999 + "1\n") * 9}),
        "blank lines": Run({"a.csv": "\n" * 20_000_000}),
        "deep JSON": Run({"a.jsonl": "[" * 2_000_000 + "]" * 2_000_000}),
        "wide JSON": Run({"a.jsonl": ("[" * 30 + "1," * 2_000_000 + "1" + "]" * 30 + "\n") * 3}),
        "a long JSON path": Run({"a.jsonl": f'{{"{"a" * 2000}": 1}}'}),
        "many long JSON paths": Run({"a.jsonl": f'{{"{"a" * 1000}": [{"1," * 2_000_000}NaN]}}\n' * 3}),
        "120,000 keys": Run({"a.csv": keys}, flags=["--key", "key"]),
        "keys with huge machines": Run({"a.csv": keys}, "main: float -> float = delay(4000000)", ["--key", "key"]),
        "keys with large machines": Run({"a.csv": keys}, "main: float -> float = delay(2000)", ["--key", "key"]),
        "an item of 100,000 cells": Run({"a.csv": "1"}, "main: [float; 100000] -> float = any* [x => x[0]]"),
        "an item of many enums": Run({"a.csv": "V1"}, ENUM + "main: [E; 65536] -> E = any* [x => x[0]]"),
        "an output of many enums": Run({"a.csv": "V1"}, ENUM + "main: E -> [E] = window(100000, V0)"),
        "a huge output": Run({"a.csv": "1"}, "main: float -> [float] = window(4000000, 0.0)"),
    }


def binary() -> dict[str, Run]:
    def record(header: str) -> Run:
        return Run({"r.hea": header, "r.dat": 100})

    return {
        "a WFDB header of 20 MB": record("#\n" * 10_000_000),
        "5,000 WFDB signals": record("r 5000\n" + "r.dat 16\n" * 5000),
        "WFDB signals with long file names": record("r 4096\n" + each(4096, "r" * 1000 + "@.dat 16")),
        "a long WFDB record": record(f"r 1 360 {2**41}\nr.dat 16\n"),
        "a long WFDB null signal": record(f"r 1 360 {2**33}\n~ 0\n"),
        "a long WFDB frame": record("r 2\n" + "r.dat 16x60000\n" * 2),
        "a long WFDB skew": record(f"r 1\nr.dat 16:{2**25}\n"),
        "5,000 EDF signals": Run({"a.edf": edf(5000, 1)}),
        "a long EDF record": Run({"a.edf": edf(2, 99_999_999)}),
        "a long EDF gap": Run({"a.edf": edf(2, 8, "EDF+D", "+9999999")}),
        "a long WAV header": Run({"a.wav": b"RIFF\0\0\0\0WAVE" + bytes(70_000_000)}),
        "a long .npy header": Run({"a.npy": npy(" " * 2_000_000)}),
        "5,000 .npy channels": Run({"a.npy": npy("{'descr': '<f8', 'fortran_order': False, 'shape': (5000, 5000)}")}),
    }


def programs() -> dict[str, Run]:
    def given(program: bytes | int) -> Run:
        return Run({"a.csv": "1", "main.qbc": program})

    def state(path: str, files: dict[str, int]) -> Run:
        return Run({"a.csv": "1", **files}, flags=["--load-state", path])

    return {
        "bytecode of 300 MB": given(300_000_000),
        "bytecode with too much memory": given(bytecode(cells=2**25)),
        "bytecode with too many steps": given(bytecode(steps=2**31)),
        "bytecode with deep loops": given(bytecode(steps=99, step=b"\x07\x03\0\0\0\x01\0\0\0" * 100_000)),
        "a state of 3 GB": state("a.state", {"a.state": 3_000_000_000}),
        "a state of 1.5 GB": state("a.state", {"a.state": 1_500_000_000}),
        "an endless state": state("/dev/zero", {}),
    }


def runs() -> dict[str, Run]:
    return tables() | binary() | programs()
