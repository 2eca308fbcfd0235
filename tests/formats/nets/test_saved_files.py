"""Net files as people save them, and files that must be refused quickly."""

import unicodedata

import pytest

from tests.formats.nets.reading import STEP, pnml, read, refusal, step_with
from tpnlang.formats import xml
from tpnlang.formats.nets import tina
from tpnlang.source.limits import NESTING

LABEL = "Prüfung à côté"
PNML = '<?xml version="1.0" encoding="UTF-8"?>\n' + step_with(f"<name><text>{LABEL}</text></name>")
TINA = f"# Übung\ntr t : {{{LABEL}}} [1,2] a -> b\npl a (1)\n"
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.encode("cp1252"),
    "declared latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "stale declaration": lambda text: text.replace("UTF-8", "ISO-8859-1"),
    "unknown declaration": lambda text: text.replace("UTF-8", "ANSI").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \t\n\n"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "non-breaking": lambda text: text.replace(" ", "\u00a0"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [PNML, TINA], ids=["pnml", "tina"])
def test_the_same_net_however_it_is_saved(text, saving):
    net = read(SAVINGS[saving](text)).net
    assert net == read(text).net
    assert net.labels == (LABEL,)


def test_a_declared_code_page_is_believed():
    foreign = read(PNML.replace("UTF-8", "windows-1251").replace(LABEL, "да").encode("cp1251"))
    assert (foreign.net.labels, foreign.diagnostics) == (("да",), ())


def test_columns_count_characters():
    assert read('<pnml><net id="😀é"><transition id="t"/></net></pnml>').spans["t"][1:] == (1, 21, 1, 31)


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE pnml [<!ENTITY a "aa"><!ENTITY e "&a;&a;">]>',
        '<!DOCTYPE pnml [<!ENTITY e SYSTEM "{uri}">]>',
        '<!DOCTYPE pnml [<!ENTITY % e SYSTEM "{uri}"> %e;]>',
        '<!DOCTYPE pnml SYSTEM "{uri}">',
    ],
)
def test_entities_are_neither_expanded_nor_fetched(doctype, tmp_path):
    outside = tmp_path / "outside.dtd"
    outside.write_text('<!ENTITY e "fetched">')
    text = doctype.format(uri=outside.as_uri()) + step_with("<name><text>&e;</text></name>")
    assert refusal(text).code.name == "xml-entity"


def test_nesting_is_limited():
    def nested(depth):
        return pnml(STEP + "<graphics>" * depth + "</graphics>" * depth)

    assert read(nested(NESTING - 3)).net.labels == ("t",)
    assert refusal(nested(NESTING - 2)).code.name == "xml-limit"
    assert refusal(nested(100_000)).code.name == "xml-limit"


def test_the_number_of_parts_is_limited(monkeypatch):
    monkeypatch.setattr(tina, "FOREIGN_PARTS", 5)
    assert "more than 5 names and signs" in refusal(TINA).message
    monkeypatch.setattr(xml, "FOREIGN_PARTS", 5)
    assert "more than 5 XML elements" in refusal(pnml(STEP)).message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<!DOCTYPE html>\n<html><body><p>Sign in<br></body></html>", "web page"),
        (PNML[:200], "ends before"),
        (PNML.replace("</page>", "</pgae>"), "mismatched tag"),
        (b"PK\x03\x04\x00\x00", "zip archive"),
    ],
    ids=["page", "cut short", "typo", "zip"],
)
def test_what_is_no_net_says_what_it_is(content, words):
    assert words in refusal(content, "model.pnml").message
