"""Runs every snippet of the manual, page by page, in a folder that holds a copy of the examples.

A block with `file=NAME` is saved. A `tpn` block compiles, or gives its `error=CODE`. A `python` block runs.
A `console` block shows commands with their output, where a line `...` stands for any lines. `exit=0,1` gives
each command's exit status; without it, all are 0. A command must write each file that it is told to.
"""

import re
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise

import pytest

from tests.cli.running import COMMAND, environment
from tests.shared import ROOT
from tpnlang.compiler.compile import compile_file

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r"^```(\w*)(.*)\n((?s:.*?))^```$", re.MULTILINE)
# Prose, the set-up commands, and the Neovim set-up, which tests/server runs.
NOT_RUN_HERE = {"text", "sh", "lua"}
WRITING_FLAGS = ("-o", "--output", "--repaired")


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def run(command, folder):
    options = {"cwd": folder, "env": environment(PYTHONUNBUFFERED="1"), "encoding": "utf-8"}
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)


def check_session(text, folder, statuses):
    commands = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE)
    for (command, shown), status in zip(commands, statuses or "0" * len(commands), strict=True):
        program, *arguments = shlex.split(command)
        assert program == "tpn"
        done = run([*COMMAND, *arguments], folder)
        assert done.returncode == int(status), f"$ {command}\n{done.stdout}"
        for flag, file in pairwise(arguments):
            assert flag not in WRITING_FLAGS or (folder / file).stat().st_size, f"$ {command}"
        pattern = "".join(
            r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in shown.splitlines()
        )
        assert re.fullmatch(pattern, done.stdout), f"$ {command}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_snippets(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, tags, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        options = dict(tag.split("=") for tag in tags.split())
        (file := tmp_path / options.get("file", f"snippet.{language}")).write_text(text, encoding="utf-8")
        if language == "tpn":
            codes = [d.code.name for d in compile_file(str(file)).diagnostics if d.severity == "error"]
            assert codes == ([options["error"]] if "error" in options else []), text
        elif language == "python":
            done = run([sys.executable, file], tmp_path)
            assert done.returncode == 0, done.stdout
        elif language == "console":
            check_session(text, tmp_path, options.get("exit", "").replace(",", ""))
        else:
            assert "file" in options or language in NOT_RUN_HERE, f"nothing runs this block:\n{text}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links(page):
    for path, anchor in re.findall(
        r"\]\(([^):#]*)(?:#([^)]*))?\)", BLOCK.sub("", page.read_text(encoding="utf-8"))
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    text = index.read_text(encoding="utf-8")
    paths = [page.relative_to(index.parent).as_posix() for page in MANUAL if page != index]
    assert [path for path in paths if f"({path})" not in text] == []


def test_the_readme_has_the_command_that_ci_runs_and_a_subset_that_exists():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    whole, subset = (line for line in readme.splitlines() if "bin/pytest" in line)
    assert whole in (ROOT / ".ci/run").read_text(encoding="utf-8").splitlines()
    assert [path for path in subset.split()[1:] if not (ROOT / path).exists()] == []
