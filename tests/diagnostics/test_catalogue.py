"""The catalogue holds every code, its examples do what they say, and the manual follows it."""

import re
import shlex

import pytest

from tests.cli.running import tpn
from tests.diagnostics.catalogue import CATALOGUE, EXAMPLES, EXEMPT, PAGE, REGENERATE, manual_page, version
from tests.shared import ROOT

NAMES = [code.name for codes in CATALOGUE.values() for code in codes]
# The text report words `unfinished-cases` as a caveat, with no code, so that example asks for JSON.
PRINTED_CODE = re.compile(r'(?:^(?:error|warning|note)\[|"code": ?")([\w-]+)', re.MULTILINE)


def test_every_code_in_the_source_is_listed_once():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "tpnlang").rglob("*.py"))
    defined = [name for source in sources for name in re.findall(r'\bCode\(\s*"([^"]+)"', source)]
    assert sorted(NAMES) == sorted(set(defined)) == sorted(defined)


def test_every_code_has_an_example_or_a_reason_to_have_none():
    by_stage = {code.name for stage in EXEMPT["stages"] for code in CATALOGUE[stage]}
    assert {*EXAMPLES, *EXEMPT["codes"], *by_stage} == set(NAMES)
    assert not EXAMPLES.keys() & EXEMPT["codes"].keys()


def run_example(name, side, folder):
    """The finished command, and the codes that it printed."""
    command, files = version(name, side)
    for file, text in files.items():
        (folder / file).write_text(text, encoding="utf-8")
    done = tpn(*shlex.split(command.removeprefix("tpn ")), cwd=folder)
    return done, set(PRINTED_CODE.findall(done.stdout + done.stderr))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_bad_example_gives_its_code(name, tmp_path):
    done, codes = run_example(name, "bad", tmp_path)
    assert name in codes, done.stdout + done.stderr


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_good_example_gives_no_diagnostic(name, tmp_path):
    done, codes = run_example(name, "good", tmp_path)
    assert (done.returncode, codes) == (0, set()), done.stdout + done.stderr


def test_manual_is_current():
    assert PAGE.read_text(encoding="utf-8") == manual_page(), f"run: {REGENERATE}"
