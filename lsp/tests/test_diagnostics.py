"""Diagnostics, formatting, the outline, and the course of a session."""

import json
import subprocess

import pytest
from conftest import PATIENCE, QREC, covered, edited
from lsprotocol import types


@pytest.mark.parametrize("name", ["main.qre", "untitled:Untitled-1"])
async def test_they_follow_the_unsaved_text(editor, name):
    editor.type("main: bool -> () = (any*", name)
    await editor.shows("E0003", name=name)
    editor.type("main: bool -> bool = split { any*; x <- any; any*; yield x }", name)
    [ambiguous] = await editor.shows("E0401", name=name)
    assert "shortest such input" in ambiguous.message and "help:" in ambiguous.message
    editor.type("use std.stream.map\nmain: bool -> () = any*", name)
    [unused] = await editor.shows("W0502", name=name)
    assert unused.severity == types.DiagnosticSeverity.Warning
    editor.close(name)
    await editor.shows(name=name)


@pytest.mark.parametrize("start", ["", "\ufeff", "// 🫀\r\n\r\n", "\r"])
async def test_columns_are_utf16(editor, start):
    text = start + 'fn f() -> int { require true, "🫀é"; 5µs + missing }'
    editor.type(text)
    [error] = await editor.shows("E0101")
    assert covered(text, error.range) == "missing"


async def test_an_import_is_read_from_its_buffer_or_else_from_disk(editor):
    editor.save("helpers.qre", "pub const N: int = 0.5")
    (editor.folder / "app").mkdir()
    editor.type("use super.helpers.N\nmain: int -> int = delay(N)", "app/main.qre")
    await editor.shows("E0201", name="helpers.qre")
    editor.type("const N = 1", "helpers.qre")
    await editor.shows(name="helpers.qre")
    [private] = await editor.shows("E0103", name="app/main.qre")
    assert private.related_information[0].location.uri == editor.uri("helpers.qre")
    editor.close("helpers.qre")
    await editor.shows("E0201", name="helpers.qre")
    await editor.shows(name="app/main.qre")
    editor.save("helpers.qre", "pub const N = 1")
    event = types.FileEvent(editor.uri("helpers.qre"), types.FileChangeType.Changed)
    editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([event]))
    await editor.shows(name="helpers.qre")


async def test_the_rate_is_the_clients_and_a_library_fault_links_there(editor):
    editor.type("use std.filter.lowpass\nmain = lowpass(150Hz)")
    [error] = await editor.shows("E0305")
    assert error.range.start.line == 1
    assert error.related_information[0].location.uri.endswith("/std/filter.qre")


async def test_after_edits_that_outrun_the_checks_the_last_one_wins(editor):
    slow = "const SLOW = fold(a = 0) for i in 0..300_000 { a + i }\nmain: int -> int = delay(SL‸OW)"
    for _ in range(20):
        assert "const SLOW: int" in await editor.hover(slow)
    editor.type("const A = b")
    await editor.shows("E0101")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
async def test_formatting_edits_only_what_differs(editor, end):
    tidy = "// 🫀\nconst A = 1\nconst B = 2 // 🫀\nconst C = 3\n".replace("\n", end)
    for untidy in [tidy.replace("B = 2", "B=2"), tidy.replace("C = 3" + end, "C=3 ")]:
        edits = await editor.format(untidy)
        assert edited(untidy, edits) == tidy and edits[0].range.start.line >= 2
    assert not await editor.format(tidy)
    assert await editor.format("const A=(") is None


async def test_the_outline_survives_a_broken_definition(editor):
    text = (
        'enum E { A, B }\nfn broken( =\npub query q = iter {\n  any\n}\ntest "t" { stream: q, input: [1], output: [] }'
    )
    params = types.DocumentSymbolParams(editor.type(text)["text_document"])
    enum, query, test = await editor.client.text_document_document_symbol_async(params)
    assert [variant.name for variant in enum.children] == ["A", "B"]
    assert covered(text, query.range) == "pub query q = iter {\n  any\n}"
    assert (covered(text, query.selection_range), test.name) == ("q", '"t"')


def session(*messages):
    """Runs the server on raw messages, for what no good client would send."""
    start = [{"id": 0, "method": "initialize", "params": {"capabilities": {}}}, {"method": "initialized"}]
    bodies = [each if isinstance(each, str) else json.dumps(each) for each in [*start, *messages]]
    stream = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    return subprocess.run([QREC, "lsp", "--stdio"], input=stream, capture_output=True, text=True, timeout=PATIENCE)


def test_bad_requests_are_refused_and_the_session_goes_on():
    ended = session(
        {"id": 1, "method": "textDocument/hover", "params": 3},
        {"method": "textDocument/didOpen", "params": {}},
        {"id": 2, "method": "textDocument/rename"},
        {"id": 3, "method": "shutdown"},
        {"method": "exit"},
    )
    assert ended.returncode == 0 and "-32602" in ended.stdout and "-32601" in ended.stdout


@pytest.mark.parametrize(
    ("messages", "cause"), [([], "shutdown"), ([{"method": "exit"}], "shutdown"), (["{"], "malformed")]
)
def test_a_session_that_breaks_off_fails(messages, cause):
    ended = session(*messages)
    assert ended.returncode == 1 and cause in ended.stderr
