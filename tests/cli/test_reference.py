"""The reference names every flag of every command."""

import re

import pytest

from tests.cli.running import tpn
from tests.shared import ROOT
from tpnlang.cli.main import COMMANDS

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


@pytest.mark.parametrize("command", COMMANDS)
def test_section_has_the_commands_flags(command):
    page = (ROOT / "docs/reference/cli.md").read_text(encoding="utf-8")
    sections = {part.partition("\n")[0]: part for part in page.split("\n## ")}
    usage = tpn(command, "--help", COLUMNS="1000").stdout
    reading = sections["tpn check"].partition("### Logs")[2].partition("###")[0]
    described = _FLAG.findall(sections[f"tpn {command}"] + sections["Alignment flags"] + reading)
    assert set(_FLAG.findall(usage)) - set(described) == {"--help"}


def test_no_command_prints_the_help_and_version_the_version():
    done = tpn()
    assert done.returncode == 2 and all(command in done.stderr for command in COMMANDS)
    assert re.fullmatch(r"tpn \d+\.\d+\.\d+\n", tpn("--version").stdout)
