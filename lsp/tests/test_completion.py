"""Completion, nearly always in text that does not parse."""

import random
import re

import pytest
from conftest import CURSOR, REPOSITORY, edited, position

BEFORE = """use std.sliding
use std.stream.map

enum Zone { Slow, Fast }
type Beat = { at: int, size: float }
"""
AFTER = """

/// Defined further down.
fn later(a: int, scale: float = 1.0) -> Beat = Beat { at: a, size: scale }
"""


@pytest.mark.parametrize(
    ("text", "first", "offered", "absent"),
    [
        ("query q(n: int) = iter(h = 0) {\n x <- any\n emit ma‸", "x h n", "max map later Slow if", "yield const"),
        ("query q = split {\n split { inner <- any }\n x <- any\n ‸\n y <- any\n}", "x", "emit any", "inner y"),
        ("main: Beat -> int = any* [b if b.‸", "at size", "", "b max"),
        ("main: Beat -> int = map(|b| later(b.at).s‸ize)", "at size", "", "b"),
        ("fn f(pair: (int, Beat)) -> int {\n let b = pair.1\n if b.‸", "at size", "", "pair"),
        ("fn f(xs: [Beat]) -> int = fold(n = 0) for x in xs { let y = [x.‸", "at size", "", "xs"),
        ("fn f(xs: [Beat]) -> int = fold(n = 0) for x in ‸", "xs", "len", "n x"),
        ("fn f(b: Beat) -> int { require b.‸", "at size", "", "b"),
        ("fn f(b: Beat) -> int = match b.‸", "at size", "", "b"),
        ("fn f(b: Beat) -> int = match b { { ‸", "at size", "", "max"),
        ("fn f(z: Zone) -> int = match z {\n Slow => 1\n ‸", "", "Fast", "max z"),
        ("fn f(z: (Zone, Zone)) -> int = match z { (‸", "", "Fast", "max z"),
        ("query q(b: Beat) = iter[b.‸", "at size", "", "b"),
        ("const B = Beat { at: 1, ‸", "size", "", "at"),
        ("fn f(xs: [Beat]) = [x.‸ for x in xs]", "at size", "", "xs"),
        ("main: int -> Beat = iter { x <- any; emit { ‸", "at size", "x", ""),
        ("const Z = Zone.‸", "Slow Fast", "", "Beat"),
        ("main = sliding.‸", "", "mean median", "when_full map"),
        ("const B = later(1, ‸)", "scale:", "PI", "a:"),
        ("fn f(b: ‸", "", "Beat Zone float query Peak", "later max"),
        ("fn ‸", "", "", "later max if"),
        ("qu‸", "", "query use test claim main", "later max if"),
        ("main = lanes ‸", "all first latest", "", "later"),
        ('test "t" {\n stream: map(abs)\n ‸\n}', "", "input: within:", "later"),
        ('test "t" {\n stream: map(|item| ‸', "item", "later", "input:"),
        ('claim "c" {\n stream: map(abs)\n ‸\n}', "", "always: when: within:", "later input:"),
        ('claim "c" {\n stream: map(abs)\n always: ‸\n}', "", "output previous gap later", "when:"),
        ("query q = split {\n x <- any &&\n emit ‸", "", "x later emit", ""),
        ("use ‸", "std", "helpers lib super", "main notes later"),
        ("use lib.‸", "deep", "", "helpers"),
        ("use helpers.‸", "shown", "", "hidden"),
        ("use std.‸", "", "filter stream", "lowpass"),
        ("use std.filter.{lowpass, ‸", "", "highpass notch", "butterworth"),
    ],
)
async def test_what_is_offered(editor, text, first, offered, absent):
    editor.save("helpers.qre", "pub const shown = 1\nconst hidden = 2")
    for name in ["lib/deep.qre", "main.qre", "notes.txt"]:
        editor.save(name, "")
    items = sorted(await editor.complete(BEFORE + text + AFTER), key=lambda item: item.sort_text)
    labels = [item.label for item in items]
    assert labels[: len(first.split())] == first.split()
    assert not set(offered.split()) - set(labels)
    assert not set(absent.split()) & set(labels)


@pytest.mark.parametrize("text", ["const A = 1 // ma‸", 'test "ma‸', "const A = 12‸", "const A = [i for i in 0..‸"])
async def test_nothing_is_offered_in_prose_or_numbers(editor, text):
    assert not await editor.complete(text)


async def test_an_item_has_its_type_and_docs(editor):
    items = {item.label: item for item in await editor.complete(BEFORE + "fn f(n: int) = [‸" + AFTER)}
    assert items["n"].detail == "n: int"
    assert items["later"].detail == "fn later(a: int, scale: float = 1.0) -> Beat"
    assert items["later"].documentation.value == "Defined further down."


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("//! Top.\n\n/// Doc.\n", "//! Top.\n\nuse std.filter.lowpass\n\n/// Doc.\n"),
        ("use std.sliding // 🫀\n\n", "use std.sliding // 🫀\nuse std.filter.lowpass\n\n"),
    ],
)
async def test_a_library_name_brings_its_import(editor, before, after):
    [item] = [item for item in await editor.complete(before + "main = low‸(8Hz)") if item.label == "lowpass"]
    edits = [item.text_edit, *item.additional_text_edits]
    assert edited(before + "main = low(8Hz)", edits) == after + "main = lowpass(8Hz)"


async def test_the_library_could_have_been_written_by_completion(editor):
    """Asks at names that are used in it, and expects each name."""
    uses = []
    for path in sorted((REPOSITORY / "stdlib-qre").glob("*.qre")):
        source = path.read_text()
        code = re.sub(r'//.*|".*"', lambda prose: " " * len(prose[0]), source)
        uses += [(source, name) for name in re.finditer(r"(?<!\.\.)\b[A-Za-z]\w*", code)]
    asked, missed = 0, []
    for source, name in random.Random(1).sample(uses, 250):
        text = source[: name.start()] + CURSOR + source[name.start() :]
        origin = await editor.definition(text)
        if origin and (origin.uri, origin.range.start) != (editor.uri(), position(source[: name.start()])):
            asked += 1
            if name[0] not in [item.label.rstrip(":") for item in await editor.complete(text)]:
                missed.append(text[name.start() - 40 : name.end() + 20])
    assert asked > 50 and not missed, print(asked, *missed)


async def test_no_place_in_a_damaged_file_fails_a_request(editor):
    rng, answers = random.Random(1), 0
    sources = [path.read_text() for path in sorted((REPOSITORY / "stdlib-qre").glob("*.qre"))]
    for _ in range(150):
        source = rng.choice(sources)
        cut, cursor = rng.randrange(len(source)), rng.randrange(len(source))
        source = source[:cut] + rng.choice(["", "(", "}", "🫀", ".", "\n"]) + source[cut + rng.randrange(20) :]
        text = source[:cursor] + CURSOR + source[cursor:]
        answers += sum([bool(await ask(text)) for ask in [editor.hover, editor.definition, editor.complete]])
    assert answers > 100
