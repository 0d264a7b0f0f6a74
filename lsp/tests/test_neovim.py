"""The set-up lines of the manual, in a real Neovim."""

import json
import os
import subprocess
from pathlib import Path

from conftest import KEYWORDS, PATIENCE, QREC, REPOSITORY

SESSION = """
local function wait(condition) assert(vim.wait(%d, condition, 10)) end
local seen = {}
vim.cmd.edit("main.qre")
wait(function() return #vim.diagnostic.get(0) > 0 end)
seen.code = vim.diagnostic.get(0)[1].code
vim.lsp.buf.format({ timeout_ms = 100000 })
seen.lines = vim.api.nvim_buf_get_lines(0, 0, -1, true)
vim.api.nvim_win_set_cursor(0, { 3, 8 })
vim.lsp.buf.definition()
wait(function() return vim.fn.expand("%%:t") == "filter.qre" end)
seen.definition = vim.api.nvim_get_current_line()
seen.keywords = vim.fn.execute("syntax list qreKeyword qreConstant")
vim.fn.writefile({ vim.json.encode(seen) }, "seen.json")
"""


def test_the_manuals_lines(tmp_path):
    lines = (REPOSITORY / "docs/editors.md").read_text().split("```lua\n")[1].split("```")[0]
    (tmp_path / "init.lua").write_text(lines.replace("/path/to/qre", str(REPOSITORY)))
    (tmp_path / "session.lua").write_text(SESSION % (PATIENCE * 1000))
    (tmp_path / "main.qre").write_text("use std.filter.lowpass\nmain=lowpass(8Hz)>>missing\n")
    folders = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ["CONFIG", "DATA", "STATE"]}
    environment = os.environ | folders | {"PATH": f"{Path(QREC).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["nvim", "--headless", "-n", "-u", "init.lua", "-c", "luafile session.lua", "-c", "qall!"]
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=4 * PATIENCE)
    assert (tmp_path / "seen.json").exists(), ended.stderr
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert seen["code"] == "E0101"
    assert seen["lines"] == ["use std.filter.lowpass", "", "main = lowpass(8Hz) >> missing"]
    assert seen["definition"].startswith("pub stream lowpass(")
    assert not set(KEYWORDS) - set(seen["keywords"].split())
