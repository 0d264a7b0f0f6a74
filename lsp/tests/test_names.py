"""Hover and go to definition."""

import stat

import pytest
from conftest import CURSOR, KEYWORDS, covered, position
from pygls.uris import to_fs_path

PROGRAM = """use std.filter.lowpass
use std.sliding
use std.stream.{map, filter as keep}

/// How fast.
enum Zone { Slow, Fast }

type Beat = {
    /// Where it is.
    at: int
    size: float
}

/// The least size.
param level: float = 1.0 in 0.1..=10.0
const WAIT = 2 * 60ms

/// Twice `v`.
fn twice<N: Number>(v: N, f: fn(N) -> N = abs) = f(v) + v

query sense(gain: float = 2.0): float -> Beat = iter(count = 0) {
    x <- [x if x > level]
    let beat = Beat { at: now, size: twice(x) * gain }
    emit { ..beat, at: beat.at + WAIT }
    yield count + 1
}

main = lowpass(8Hz, order: 4) >> sliding.mean(3) >> keep(|y| y > 0.0) >> sense(gain: 3.0) >> lanes all {
    zone: map(|b| if b.size > max(1.0, 2.0) { Fast } else { Zone.Slow })
}
"""


def at(place, text=PROGRAM):
    assert text.count(place.replace(CURSOR, "")) == 1
    return text.replace(place.replace(CURSOR, ""), place)


@pytest.mark.parametrize(
    ("place", "declaration", "docs"),
    [
        ("> le‸vel", "param level: float = 1.0 in 0.1..=10.0", "The least size."),
        ("+ WAIT‸", "const WAIT: int = 2 * 60ms", ""),
        ("‸twice(x)", "fn twice<N: Number>(v: N, f: fn(N) -> N = abs) -> N", "Twice `v`."),
        ("+ ‸v", "v: N", ""),
        ("= ‸f(v)", "f: fn(N) -> N", ""),
        ("query ‸sense", "query sense(gain: float = 2.0): float -> Beat", ""),
        ("‸main", "main: float -> { zone: Zone }", ""),
        ("‸x <-", "x: float", ""),
        ("yield ‸count", "count: int", ""),
        ("..‸beat", "beat: Beat", ""),
        ("beat.‸at", "at: int", "Where it is."),
        ("{ ‸at: now", "at: int", "Where it is."),
        ("‸at: int", "at: int", "Where it is."),
        ("b.‸size", "size: float", ""),
        ("{ ‸Fast }", "Zone.Fast", "How fast."),
        ("‸Zone.Slow", "enum Zone { Slow, Fast }", "How fast."),
        ("‸order: 4", "order: int = 2", "Butterworth"),
        ("‸max(1.0", "fn max<T: Number>(a: T, b: T) -> T\nfn max<T: Number>(array: [T]) -> T", "skipping NaN"),
        ("‸now", "now: int", "current input item"),
        ("‸sliding.mean", "use std.sliding", "window"),
        ("use std.‸filter", "use std.filter", "ilter"),
    ],
)
async def test_hover(editor, place, declaration, docs):
    code, text = (await editor.hover(at(place))).split("\n```")[:2]
    assert code == "```qre\n" + declaration
    assert docs in text if docs else text == ""


async def test_every_keyword_has_a_meaning_and_comments_have_none(editor):
    for keyword in KEYWORDS:
        assert len(await editor.hover(f"const A = 1\n {CURSOR}{keyword}")) > 15, keyword
    assert "when all have one" in await editor.hover(at("lanes ‸all"))
    assert await editor.hover(at("The le‸ast")) is None


async def test_the_names_that_a_claim_gives_have_types_and_meanings(editor):
    claim = f'main: int -> int = delay(1)\nclaim "c" {{ stream: main, always: {CURSOR}previous < output }}'
    text = await editor.hover(claim)
    assert "previous: int" in text
    assert "The output before this one." in text


async def test_a_syntax_error_hides_only_the_locals_of_its_definition(editor):
    broken = PROGRAM.replace("yield count + 1", "yield (count +")
    assert "y: float" in await editor.hover(at("| ‸y >", broken))
    assert "The least size." in await editor.hover(at("> ‸level", broken))


@pytest.mark.parametrize(
    ("place", "target"),
    [
        ("> ‸level", "param ‸level"),
        ("if ‸x >", "[‸x if"),
        ("twice(‸x)", "‸x <-"),
        ("* ‸gain", "‸gain: float"),
        ("‸gain: 3.0", "‸gain: float"),
        ("-> ‸Beat", "type ‸Beat"),
        ("b.‸size", "‸size: float"),
        ("Zone.‸Slow", "{ ‸Slow,"),
    ],
)
async def test_definition(editor, place, target):
    found = await editor.definition(at(place))
    assert (found.uri, found.range.start) == (editor.uri(), position(at(target).split(CURSOR)[0]))


@pytest.mark.parametrize(
    ("place", "module", "name"),
    [("= ‸lowpass", "filter", "lowpass"), ("sliding.‸mean", "sliding", "mean"), ("as ‸keep", "stream", "filter")],
)
async def test_the_library_opens_as_read_only_files(editor, tmp_path, place, module, name):
    found = await editor.definition(at(place))
    path = tmp_path / to_fs_path(found.uri)
    assert path.name == f"{module}.qre" and not path.stat().st_mode & stat.S_IWUSR
    line = path.read_text().splitlines()[found.range.start.line]
    assert line[found.range.start.character : found.range.end.character] == name and line.startswith("pub ")
    editor.type(path.read_text(), found.uri)
    await editor.shows(name=found.uri)


async def test_definition_in_another_file(editor):
    helpers = "// 🫀\npub const N = 1"
    editor.save("lib/helpers.qre", helpers)
    found = await editor.definition("use lib.helpers\nconst M = helpers.‸N")
    assert (found.uri, covered(helpers, found.range)) == (editor.uri("lib/helpers.qre"), "N")
    assert await editor.definition("const M = ‸abs(1)") is None
