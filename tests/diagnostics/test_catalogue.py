"""The catalogue holds every code, and the manual follows it."""

import re

from tests.shared import ROOT
from tpnlang.diagnostics.catalogue import CATALOGUE, manual_page

NAMES = [code.name for codes in CATALOGUE.values() for code in codes]


def test_every_code_in_the_source_is_listed_once():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "tpnlang").rglob("*.py"))
    defined = [name for source in sources for name in re.findall(r'\bCode\(\s*"([^"]+)"', source)]
    assert sorted(NAMES) == sorted(set(defined)) == sorted(defined)


def test_manual_is_current():
    page = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert page == manual_page(), "run: python -m tpnlang.diagnostics.catalogue > docs/diagnostics.md"
