"""The set-up in docs/guides/editor.md, in the real Neovim."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server.editor import PATIENCE
from tests.server.texts import LATE

MANUAL = Path(__file__).parents[2] / "docs" / "guides" / "editor.md"
SITTING = """
local function wait(condition) assert(vim.wait(%d, condition, 20), "waited in vain") end
vim.cmd("edit order.tpn")
wait(function() return #vim.diagnostic.get(0) == 1 end)
local late = vim.diagnostic.get(0)[1]
vim.api.nvim_win_set_cursor(0, { late.lnum + 1, late.col })
vim.ui.select = function(actions, _, choose) choose(actions[1]) end
vim.cmd("normal gra")
wait(function() return #vim.diagnostic.get(0) == 0 end)
vim.cmd("write")
vim.fn.search("^net ")
vim.ui.select = function(actions, _, choose) choose(actions[#actions]) end
vim.cmd("normal gra")
wait(function() return #vim.diagnostic.get(0) > 0 end)
assert(vim.diagnostic.get(0)[1].code == "loose-bound")
io.stdout:write(vim.json.encode({ late.code, late.lnum, late.col, late.end_col }))
"""


@pytest.mark.skipif(not shutil.which("nvim"), reason="Neovim is not installed")
def test_neovim_shows_a_late_event_applies_its_quick_fix_and_measures_precision(tmp_path, path):
    (setup,) = re.findall(r"```lua\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    (tmp_path / "init.lua").write_text(setup)
    (tmp_path / "sitting.lua").write_text(SITTING % (1000 * PATIENCE))
    path.write_text(LATE, "utf-8")
    folders = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA", "STATE")}
    env = {**os.environ, **folders, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["nvim", "--headless", "-u", "init.lua", "-c", "luafile sitting.lua", "-c", "quitall!"]
    done = subprocess.run(
        command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=3 * PATIENCE
    )
    assert done.stdout, done.stderr
    assert json.loads(done.stdout) == ["late-event", 15, 2, 11]
    assert path.read_text("utf-8") == LATE.replace("ship @ 13", "ship @ 11")
