"""An editor, made of pytest-lsp's client and a scratch folder."""

import asyncio
import os
import re
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

REPOSITORY = Path(__file__).parents[2]
QREC = str(Path(os.environ["QRE_BIN"]).resolve() / "qrec")
KEYWORDS = re.findall(r'#\[token\("([a-z]+)"\)\]', (REPOSITORY / "compiler/src/syntax/token.rs").read_text())
# This only turns a hang into a failure.
PATIENCE = 120
CURSOR = "‸"


def position(before):
    lines = re.split("\r\n|\r|\n", before)
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


def offset(text, at):
    return next(index for index in reversed(range(len(text) + 1)) if position(text[:index].removesuffix("\r")) == at)


def covered(text, span):
    return text[offset(text, span.start) : offset(text, span.end)]


def edited(text, edits):
    for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
        text = text[: offset(text, edit.range.start)] + edit.new_text + text[offset(text, edit.range.end) :]
    return text


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder, self.versions = client, folder, {}

    def uri(self, name="main.qre"):
        return name if ":" in name else (self.folder / name).as_uri()

    def save(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)

    def type(self, text, name="main.qre"):
        """Gives a buffer this text, without saving it. Returns the arguments of a request at its cursor."""
        uri, plain = self.uri(name), text.replace(CURSOR, "")
        version = self.versions[uri] = self.versions.get(uri, 0) + 1
        if version == 1:
            item = types.TextDocumentItem(uri, "qre", version, plain)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        else:
            document = types.VersionedTextDocumentIdentifier(version=version, uri=uri)
            change = types.TextDocumentContentChangeWholeDocument(plain)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        return {"text_document": types.TextDocumentIdentifier(uri), "position": position(text.split(CURSOR)[0])}

    def close(self, name):
        del self.versions[self.uri(name)]
        self.client.text_document_did_close(
            types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(self.uri(name)))
        )

    async def shows(self, *codes, name="main.qre"):
        """Waits until a file has diagnostics with exactly these codes, and returns them."""
        for _ in range(PATIENCE * 100):
            found = self.client.diagnostics.get(self.uri(name))
            if found is not None and tuple(each.code for each in found) == codes:
                return found
            await asyncio.sleep(0.01)
        raise AssertionError(self.client.diagnostics)

    async def hover(self, text):
        found = await self.client.text_document_hover_async(types.HoverParams(**self.type(text)))
        return found and found.contents.value

    async def definition(self, text):
        return await self.client.text_document_definition_async(types.DefinitionParams(**self.type(text)))

    async def complete(self, text):
        return await self.client.text_document_completion_async(types.CompletionParams(**self.type(text))) or []

    async def format(self, text):
        params = types.DocumentFormattingParams(self.type(text)["text_document"], types.FormattingOptions(2, False))
        return await self.client.text_document_formatting_async(params)


@pytest_lsp.fixture(config=ClientServerConfig(server_command=[QREC, "lsp"]))
async def client(lsp_client: LanguageClient):
    capabilities = client_capabilities("visual-studio-code")
    await lsp_client.initialize_session(types.InitializeParams(capabilities, initialization_options={"rate": 250}))
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def editor(client, tmp_path):
    folder = tmp_path / "a földer #1"
    folder.mkdir()
    return Editor(client, folder)


@pytest.fixture(autouse=True, scope="session")
def cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
