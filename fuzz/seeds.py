"""Writes each target's first inputs to fuzz/corpus: the repository's own programs, and small synthetic files."""

import argparse
import gzip
import hashlib
import io
import re
import struct
import subprocess
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

FUZZ = Path(__file__).resolve().parent
ROOT = FUZZ.parent
CORPUS = FUZZ / "corpus"
SAMPLES = struct.pack("<48h", *(index * index % 97 - 40 for index in range(48)))
LONGEST_PROGRAM = 6000
# The first bytes of a reader's input choose its options: none, then each of the programs, then a later start.
PLANS = [struct.pack("<Q", choices) for choices in (0, 1, 2, 3, 5, 6, 2 << 28)]

CSV = [
    "1\n2.5\n-3e2\nNA\n4\n",
    "a (uV),b,flag,event\n1.5,2,true,A\n,3,0,quiet\n2,4,1,V\n",
    'Title\nSample Rate,2 hertz\nUnit,µV\n"time";x (µV)\ns;mV\n0,0;1,5\n0,5;"2"\n1,0;1.003,5\n',
    "time,x\r\n2024-01-01T10:00:00+01:00,1\r\n2024-01-01T10:00:01.5Z,2e1\r\n",
    "'Elapsed time','I'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1\n'0:00.004',2\n'0:00.008',-\n",
    "Time\tx\n[10:44:18.529 04/05/2004]\t1\n[10:44:19.529 04/05/2004]\t2\n",
    "# fs = 512\n 0  1,234.5  2\n 1  2.5  inf\n",
    "key|time_ms|value[0]|value[1]\np|0|1|2\nq|0|3|4\np|500|5|6\n",
    "date,ts,wait (ms),kind\n13/01/2024,23:59:59.5,800,LOGIN_FAILED\n2024-01-14,0:00:01,1.5 s,\n14.1.2024,1e5,1:02,x\n",
    "at,time,kind,rhythm\n1,20240101T000007Z,n,afib\n2,2024-01-02 10:44+0200,other,\n",
    "t,x\n" + "".join(f"{index / 360:.4f},{index % 7}\n" for index in range(270)),
    "time,x\n" + "".join(f"{17e8 + (row + 9 * (row > 40)) * 4:.0f}000,{row % 7}\n" for row in range(70)),
    "# fs = 360\nt,x\n" + "".join(f"{row // 9 / 40},{row % 7}\n" for row in range(70)),
    'A,B\nC,"Watch6,2"\nD,512ヘルツ\nE,µV\n11\n-12,500\n',
    "a.acq\n2 msec/sample\n2 channels\na\nmV\nb\n\nsec\tCH1\tCH2\n\t2\t2\n0\t1.5\t2\n0.002\t1\t2\n",
    "Interval=\t0.002 s\nChannelTitle=\ta\tb\nRange=\t2.0 V\t5 mV\nUnitName=\t*\tkPa\n0\t1.5\t2\t#* on\n",
    '# OpenSignals Text File\n# {"m":{"column":["nSeq","a"],"label":["a"],"sampling rate":2}}\n0\t5\n1\t6\n',
    "%OpenBCI\n%Number of channels = 1\n%Sample Rate = 2 Hz\n0, 1.5, 2\n1, 2.5, 3\n",
    "S\tS\nTimestamp\ta\nCAL\tRAW\nmSecs\tno units\n4.0\t1\n8.0\t2\n",
    "'sample interval','a'\n'0.00277778 sec','mV'\n0,1.5\n1,2\n",
    't,fs,a\n0,2,"[1,2,3,4,5,6,7,8]"\n4,2,[1 2 3]\n9,2,[4]\n',
    "a,1,2,3,4,5,6,7,,9.5\n",
    "".join(",".join(str(8 * row + at) for at in range(8)) + "\n" for row in range(6)),
]
JSON = [
    '1\n2.5\nnull\n"3"\n',
    '{"t":0.0,"v":[1,{"é":NaN}]}\n{"t":5e-1,"v":["2",{"\\u00e9":-Infinity}]}\n',
    '{"a":1.5,"b":2,"flag":true,"event":"A","key":"p"}\n{"b":3,"a":null,"flag":0,"event":"V","key":"q"}\n',
    '{"time":"2024-01-01T10:00:00Z","lead":{"ii":1}}\r\n{"time":"2024-01-01T10:00:01Z","lead":{"ii":2}}\r\n',
    '{"ts":1704067200.123456,"wait":"5ms","kind":"login-failed"}\n{"ts":"2024-01-02"}\n',
    "[1,2]\n[3,4]\n" * 140,
    '[\n{"t":0.0,"a":1},\n{"t":0.5,"a":"]"}\n]',
    '{"fs":2,"unit":"uV","rows":[{"a":1,"b":2},{"a":3,"b":4},{"a":5}]}',
    '{"time":[0,0.5,1],\n"a":[1,2,null],"b":[3]}',
    "".join(f'{{"Timestamp":{125 * row},"Samples":[1,2,3,{row}]}}\n' for row in (*range(12), 14, 15)),
]
MODELS = [
    'item = "normal(0.5, 2)"',
    'intervals = false\nitems = { "uniform(-1, 2)" = 3, "20ms" = 1, 7 = 0 }',
    "items = [{ item = { e = 'B', inner.n = 'uniform(1, 4)', w = ['uniform(0, 1)', '8Hz'] }, weight = 0.25 },\n"
    "{ item = { e = 'A', 'inner.n' = 0x9, w = -1e3 }, weight = 0.75 }]",
]


def texts(tables: Sequence[str]) -> Iterator[bytes]:
    yield from (table.encode() for table in tables)
    yield from (tables[2].encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    first = tables[0].encode()
    yield gzip.compress(first, mtime=0)
    # One zstd frame of one stored block.
    yield b"\x28\xb5\x2f\xfd\x20" + bytes([len(first)]) + (len(first) << 3 | 1).to_bytes(3, "little") + first


def wav() -> Iterator[bytes]:
    for order, riff in (("<", b"RIFF"), (">", b"RIFX"), ("<", b"RF64")):
        for tag, channels, size in ((1, 1, 1), (1, 2, 2), (1, 2, 3), (3, 1, 4), (3, 2, 8), (0xFFFE, 2, 4)):
            form = struct.pack(order + "HHIIHH", tag, channels, 360, 0, channels * size, 8 * size)
            form += struct.pack(order + "HHIH14x", 22, 8 * size, 0, 1) * (tag == 0xFFFE)
            chunks = [(b"ds64", struct.pack("<QQQI", 0, len(SAMPLES), 0, 0))] * (riff == b"RF64")
            chunks += [(b"fmt ", form), (b"LIST", b"xy"), (b"data", SAMPLES)]
            yield riff + b"\0\0\0\0WAVE" + b"".join(n + struct.pack(order + "I", len(c)) + c for n, c in chunks)


def npy() -> Iterator[bytes]:
    fields = "[('a', '<f4'), ('b', '>i2'), ('flag', '|b1'), ('event', '|u1')]"
    for descr, fortran, shape in (("'<i2'", True, (24, 2)), ("'>f8'", False, (2, 6)), (fields, False, (12,))):
        header = f"{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n".encode()
        for version, length in ((1, "H"), (2, "I")):
            yield b"\x93NUMPY" + struct.pack("<BB" + length, version, 0, len(header)) + header + SAMPLES


def npz() -> Iterator[bytes]:
    for array in npy():
        for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            file = io.BytesIO()
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(zipfile.ZipInfo("a.npy"), array, method)
            yield file.getvalue()


def matlab() -> Iterator[bytes]:
    def element(kind: int, contents: bytes) -> bytes:
        return struct.pack("<II", kind, len(contents)) + contents + bytes(-len(contents) % 8 * (kind != 15))

    def variable(name: bytes, kind: int, rows: int, columns: int, contents: bytes) -> bytes:
        flags, shape = struct.pack("<II", kind, 0), struct.pack("<II", rows, columns)
        return element(14, element(6, flags) + element(5, shape) + element(1, name) + contents)

    signal, rate = variable(b"a", 6, 24, 2, element(3, SAMPLES)), variable(b"fs", 6, 1, 1, element(2, b"\2"))
    fields = element(5, b"\5\0\0\0") + element(1, b"unit\0b\0\0\0\0") + variable(b"", 4, 1, 2, element(16, b"uV"))
    for body in (signal + rate, element(15, zlib.compress(signal)), variable(b"s", 2, 1, 1, fields + signal)):
        yield b"MATLAB 5.0".ljust(124) + b"\0\1IM" + body


def bids() -> Iterator[bytes]:
    yield b'{"SamplingFrequency":2,"Columns":["a","b"],"a":{"Units":"uV"}}\x001\t2\nn/a\t3\n'


def parquet() -> Iterator[bytes]:
    yield from (path.read_bytes() for path in sorted(ROOT.glob("host/recordings/tests/data/*.parquet")))


def edf() -> Iterator[bytes]:
    for start, kind, size in ((b"0       ", "", 2), (b"0       ", "EDF+D", 2), (b"\xffBIOSEMI", "BDF+D", 3)):
        names = ["a", "b", f"{kind[:3]} Annotations" if kind else "c"]
        text = f"{'':160}01.02.0310.00.00{1024:<8}{kind:44}{3:<8}{0.5:<8}{3:<4}" + "".join(f"{n:16}" for n in names)
        for field, width in (("", 80), ("uV", 8), ("0", 8), ("50", 8), ("-100", 8), ("100", 8), ("", 80), ("4", 8)):
            text += f"{field:{width}}" * 3
        onsets = (f"+{onset}\x14\x14".encode().ljust(4 * size, b"\0") for onset in (0, 0.5, 2))
        yield start + (text + " " * 96).encode() + b"".join(SAMPLES[: 8 * size] + onset for onset in onsets)


def flac() -> bytes:
    """One verbatim frame of two channels. The decoder skips checksums when it is built for fuzzing."""
    info = struct.pack(">HH6xQ16x", 16, 16, 96_000 << 44 | 1 << 41 | 15 << 36 | 16)
    return b"fLaC\x80\0\0\x22" + info + b"\xff\xf8\x60\x18\0\x0f\0" + (b"\x02" + SAMPLES[:32]) * 2 + b"\0\0"


def wfdb() -> Iterator[bytes]:
    def record(form: str) -> str:
        return f"r 2 360/2 8 10:00:00\nr.dat {form} 2(1)/mV 12 0 0 5 0 a\nr.dat {form} 200/uV 12 b\n# note\n"

    for form in ("0", "8", "16x2:1+3", "24", "32", "61", "80", "160", "212", "310x3", "311"):
        yield f"{record(form)}%%%%%%".encode() + SAMPLES
    yield b"r 2 2 8\nr.dat 16x2 1 16 0 0 0 0 a\nr.dat 16x3 1 16 0 0 0 0 b\n%%%%%%" + SAMPLES
    yield f"{record('516+1')}%%%%%%".encode() + flac()
    for layout in ("", "a 0\n"):
        segments = f"r/{3 + bool(layout)} 2 360 17\n{layout}a 8\n~ 1\nb 8\n"
        yield f"{segments}%%{record('16')}%%{record('212:2')}%%".encode() + SAMPLES


def annotations() -> Iterator[bytes]:
    def word(code: int, data: int) -> bytes:
        return struct.pack("<H", code << 10 | data)

    def text(code: int, step: int, aux: bytes) -> bytes:
        return word(code, step) + word(63, len(aux)) + aux + b"\0" * (len(aux) % 2)

    beats = word(1, 5) + word(60, 1) + word(61, 2) + word(62, 1) + word(59, 0) + b"\1\0\0\0" + text(28, 9, b"(VT")
    notes = (b"## time resolution: 360", b"## annotation type definitions", b"42 x Other", b"## end of definitions")
    yield beats + word(0, 0)
    yield b"".join(text(22, 0, note) for note in notes) + beats + word(0, 0)


def sources() -> Iterator[bytes]:
    for folder in ("examples", "stdlib-qre", "bench/programs", "compiler/tests", "host", "tests", "fuzz/programs"):
        yield from (path.read_bytes() for path in sorted((ROOT / folder).rglob("*.qre")))
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        for block in re.findall(r"```qre\n(.*?)```", page.read_text(), re.DOTALL):
            yield block.encode()


def pieces() -> Iterator[bytes]:
    """Each source, and each test of the library's with no more than its imports."""
    yield from sources()
    for module in sorted((ROOT / "stdlib-qre").glob("*.qre")):
        text = module.read_text()
        imports = "".join(re.findall(r"^use .*\n", text, re.MULTILINE))
        names = re.findall(r"^pub \w+ (\w+)", text, re.MULTILINE)
        for test in re.findall(r"^test .*?^}\n", text, re.MULTILINE | re.DOTALL):
            used = ", ".join(name for name in names if re.search(rf"\b{name}\b", test))
            yield f"{imports}use std.{module.stem}.{{{used}}}\n{test}".encode()


def toml(is_device: bool) -> Iterator[bytes]:
    """The device models of the repository and its manual, or else their input models."""
    paths = sorted([*ROOT.glob("analysis/devices/*.toml"), *ROOT.glob("examples/**/*.toml")])
    texts = [path.read_text() for path in paths if path.name != "Cargo.toml"] + MODELS
    for page in ("chance.md", "energy.md"):
        texts += re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    yield from (text.encode() for text in texts if ("[cost]" in text) == is_device)


def build(qrec: str, source: Path, *flags: str) -> bytes | None:
    output = CORPUS / "built.qbc"
    done = subprocess.run([qrec, "build", source, "-o", output, *flags], capture_output=True)
    return output.read_bytes() if done.returncode == 0 else None


def bytecode(qrec: str) -> Iterator[bytes]:
    """Every source that builds, and the stream of each test whose input is plainly of floats or ints."""
    for source in sources():
        text = source.decode(errors="replace")
        variants = [text]
        if not re.search(r"^main\b", text, re.MULTILINE):
            for stream, first in re.findall(r"^ +stream: (.*)\n +input: \[(-?[\d.]+)", text, re.MULTILINE):
                kind = "float" if "." in first else "int"
                variants.append(f"{text}\nstream typed: {kind} -> {kind} = any* any\nmain = typed >> {stream}\n")
        for index, variant in enumerate(variants):
            (CORPUS / "built.qre").write_text(variant)
            flags = ["--rate", "100", "--float", "32" if (len(text) + index) % 4 == 0 else "64"]
            programs = (build(qrec, CORPUS / "built.qre", *flags, *strip) for strip in ([], ["--strip"]))
            yield from (program for program in programs if program and len(program) <= LONGEST_PROGRAM)


def states(qrevm: str) -> Iterator[bytes]:
    """Each program's index, and its state without the header: after one row and after some, with keys and without."""
    table, saved = CORPUS / "table.csv", CORPUS / "saved.state"
    for index, program in enumerate(sorted((CORPUS / "programs").iterdir())):
        for rows, flags in ((1, []), (9, []), (9, ["--key", "key"])):
            lines = (f"{'pq'[row % 2]},1,2,0,A,{row},3,4,{row},5,a,{row},{row},n\n" for row in range(rows))
            header = "key,a,b,flag,event,value,value[0],value[1],ts,wait (ms),kind,at,time,rhythm\n"
            table.write_text(header + "".join(lines))
            command = [qrevm, "run", str(program), str(table), "--save-state", str(saved), *flags]
            subprocess.run(command, check=True, capture_output=True)
            yield bytes([index]) + saved.read_bytes()[20:]


def write(target: str, seeds: Iterator[bytes], prefixes: Sequence[bytes] = (b"",)) -> None:
    (CORPUS / target).mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        for prefix in prefixes:
            (CORPUS / target / hashlib.sha1(prefix + seed).hexdigest()).write_bytes(prefix + seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", type=Path, help="the folder of qrec and qrevm, such as target/debug")
    qrec, qrevm = (str(parser.parse_args().commands / name) for name in ("qrec", "qrevm"))
    (CORPUS / "programs").mkdir(parents=True, exist_ok=True)
    for source in (FUZZ / "programs").glob("*.qre"):
        subprocess.run([qrec, "build", source, "-o", CORPUS / "programs" / f"{source.stem}.qbc"], check=True)
    readers = {"csv": texts(CSV), "json": texts(JSON), "wav": wav(), "npy": npy(), "edf": edf(), "wfdb": wfdb()}
    readers |= {"npz": npz(), "matlab": matlab(), "bids": bids(), "parquet": parquet()}
    for target, seeds in readers.items():
        write(target, seeds, PLANS)
    write("annotations", annotations(), PLANS)
    write("model", toml(is_device=False), [bytes([choice]) for choice in range(10)])
    write("device", toml(is_device=True))
    write("state", states(qrevm))
    write("source", pieces())
    write("bytecode", bytecode(qrec))


if __name__ == "__main__":
    main()
