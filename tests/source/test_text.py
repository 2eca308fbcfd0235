import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tpnlang.source.diagnostic import InputError
from tpnlang.source.text import Encoding, clean_name, decode, decode_chunks, detect_encoding, quote

TEXT = 'net N {\n  transition "Prüfung": a -> b\n}\n'


def refusal(data, encoding=None):
    with pytest.raises(InputError) as caught:
        decode(data, "f.tpn", encoding)
    return caught.value.diagnostic


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [(name, mark) for name in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")]
    + [("utf-32-le", "\ufeff"), ("utf-32-be", "\ufeff"), ("cp1252", "")],
)
def test_every_way_of_saving_reads_alike_and_is_kept(encoding, mark, newline):
    def saved(text):
        return (mark + text.replace("\n", newline)).encode(encoding)

    decoded = decode(saved(TEXT), "f.tpn")
    assert (decoded.text, decoded.encoding, decoded.bom) == (TEXT, encoding, bool(mark))
    assert decoded.encode(TEXT + "# é\n") == saved(TEXT + "# é\n")
    assert bool(decoded.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        *(
            ("cp1252", words)
            for words in ("café", "Coût €", "naïve – “x”", "è già", "a\xa0b", "Åtgärd", "5 µs")
        ),
        ("cp1250", "Zgłoszenie przyjęte"),
        ("cp1250", "Přijetí žádosti"),
        ("cp1250", "Megrendelés rögzítése, Ellenőrzés"),
        ("cp1252", "«\xa0Été\xa0»"),
        ("cp1257", "Prekė išsiųsta"),
        ("cp1251", "Заявка принята"),
        ("cp1251", "Открыт,Закрыт"),
        ("cp1253", "Παραλαβή αίτησης"),
        ("cp1254", "Sipariş alındı"),
        ("cp932", "注文を受け付ける"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning_at_its_line(encoding, words):
    text = f"# one\n# {words}\n"
    decoded = decode(text.encode(encoding), "f.tpn")
    assert decoded.text == text
    assert [(note.code.name, note.span.line) for note in decoded.notes] == [("guessed-encoding", 2)]


def test_a_mark_outranks_a_named_encoding_which_outranks_a_guess():
    assert decode("é".encode("utf-8-sig"), "f", "latin-1").text == "é"
    named = decode(b"caf\xe9", "f", "cp1251")
    assert (named.text, named.notes) == ("cafй", ())


def test_a_false_claim_of_utf16_is_ignored():
    assert decode("é\n".encode(), "f", "UTF-16").text == "é\n"


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page():
    problem = refusal("é\nü\n".encode() + b"\xff\n")
    assert (problem.code.name, problem.span.line) == ("bad-encoding", 3)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna", "unicode_escape", "utf-7", "a\0"])
def test_what_is_no_character_set_is_refused(encoding):
    assert "not a known encoding" in refusal(b"a", encoding).message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04...", "Excel"),
        (b"%PDF-1.7", "PDF"),
        (b"\0" * 99, "NUL"),
        (b"long enough\n" * 9 + b"\0", "NUL"),
    ],
)
def test_binary_files_are_named(data, cause):
    assert cause in refusal(data).message


def test_utf16_cut_in_a_character_is_located():
    assert refusal("a\nb\nc".encode("utf-16")[:-1]).span.line == 3


def test_text_that_the_code_page_lacks_is_refused():
    with pytest.raises(InputError, match="cannot be written in cp1252"):
        decode(b"caf\xe9", "f").encode("→")


def test_only_lf_crlf_and_cr_end_lines_and_the_commonest_is_kept():
    decoded = decode("a\r\nb\r\nc\nd\u2028e\x0c".encode(), "f")
    assert (decoded.text, decoded.newline) == ("a\nb\nc\nd\u2028e\x0c", "\r\n")


@settings(derandomize=True, deadline=None)
@given(st.text("a\r\né😀"), st.sampled_from(["utf-8", "utf-16-le"]), st.integers(1, 5))
def test_where_chunks_are_cut_does_not_matter(text, encoding, size):
    data = ("\ufeff" + text).encode(encoding)
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    assert "".join(decode_chunks(lambda: chunks, "f", Encoding(encoding))) == decode(data, "f").text


def test_a_code_page_is_noticed_in_a_late_chunk():
    found = detect_encoding([b"plain\n" * 5, b"caf\xe9\n"], "f")
    assert (found.name, found.notes[0].span.line) == ("cp1252", 6)


def test_names_that_look_alike_are_alike():
    assert clean_name("Re\u0301ception\xa0A\u202fB") == "Réception A B"


def test_quoted_values_are_short_and_hold_no_control_characters():
    assert quote("a\x1b[31m\n") == r"`a\x1b[31m\n`"
    assert len(quote("x" * 10_000)) < 70
