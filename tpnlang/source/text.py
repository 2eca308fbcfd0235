"""Bytes as people save them, turned into text and back."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from tpnlang.source.advice import LogChange, advice
from tpnlang.source.codes import BAD_ENCODING, GUESSED_ENCODING, NOT_TEXT, refusal
from tpnlang.source.diagnostic import Diagnostic, InputError, Span

_WESTERN = "cp1252"
_ALPHABETS = {
    _WESTERN: ("àâçéèêëîïôöùûüœä", "äöüßé", "áéíñóúü¿¡ªº", "áàâãçéêíóôõúªº", "àèéìòóù", "åäöæøéü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("âçğıİöşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöšüž"),
}
"""For Latin code pages, the letters that each of their languages adds to ASCII."""
_LATIN_PAGES = (*_ALPHABETS, "cp1258")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_SIGNS = "\u00a0€…‘’‚“”„•–—™§©«»®°±²µ·×"

_BOM = "\ufeff"
# The mark of UTF-32 LE begins with that of UTF-16 LE, so it comes first.
_MARKED_ENCODINGS = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_NON_BREAKING_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u202f"), " ")
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office document",
    b"%PDF-": "a PDF document",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89PNG": "a picture",
    b"\x1f\x8b": "a gzip archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"7z\xbc\xaf": "a 7z archive",
}
_SAMPLE_BYTES = 1 << 16
_SHOWN_CHARACTERS = 60
_SHOWN_PATH = 1000


def _likeliest_code_page(sample: bytes) -> str:
    """The Windows code page in which a text that is not Unicode was most likely saved."""
    # Cells and names repeat, and plain ASCII says nothing about the code page.
    phrases = dict.fromkeys(p for p in re.split(rb"[\r\n\t,;\"<>=]", sample) if not p.isascii())
    evidence = b" ".join(phrases)
    # Latin scripts have their accents among plain letters. Other scripts fill whole words with high bytes.
    runs = [run.decode(_WESTERN, "replace") for run in re.findall(rb"[\x80-\xff]+", evidence)]
    crowded = [run for run in runs if len(run) > 2 and len(run.strip(_SIGNS)) > 1]
    latin = 2 * sum(map(len, crowded)) <= sum(map(len, runs))
    # Statistics tell the Latin pages apart badly, so one language's alphabet decides where it can.
    for page, alphabets in _ALPHABETS.items() if latin else ():
        letters = {each for each in set(evidence.decode(page, "replace")) if not each.isascii()} - set(_SIGNS)
        if any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets):
            return page
    # Russian and Greek use the bytes of Hebrew's letters too, but seldom go far without any other.
    if not latin and re.fullmatch(rb"[\xe0-\xfa]{24,}", re.sub(rb"[\0-\x7f]", b"", evidence)):
        return "cp1255"
    from charset_normalizer import from_bytes

    pages = (*_LATIN_PAGES, *_OTHER_PAGES) if latin else _OTHER_PAGES
    guesses = from_bytes(evidence, cp_isolation=list(pages), preemptive_behaviour=False)
    best = min(guesses, key=lambda g: (g.chaos, -g.coherence, g.encoding != _WESTERN), default=None)
    return best.encoding if best else _WESTERN


class Decoded(NamedTuple):
    file: str
    text: str
    """The text without a byte-order mark, and with LF line ends only."""
    encoding: str
    bom: bool
    newline: str
    """The file's commonest line end."""
    notes: tuple[Diagnostic, ...] = ()

    def encode(self, new_text: str) -> bytes:
        """New content for the file, in its own encoding and line ends."""
        try:
            return ((_BOM if self.bom else "") + new_text.replace("\n", self.newline)).encode(self.encoding)
        except UnicodeEncodeError as error:
            message = f"{quote(error.object[error.start])} cannot be written in {self.encoding}"
            raise refusal(BAD_ENCODING, self.file, message, "save the file as UTF-8") from None


class Encoding(NamedTuple):
    name: str
    bom: bool = False
    notes: tuple[Diagnostic, ...] = ()


def clean_name(name: str) -> str:
    """One spelling for names that look alike: composed accents and ordinary spaces."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).translate(_NON_BREAKING_SPACES)


def quote(value: str, longest: int = _SHOWN_CHARACTERS) -> str:
    """A piece of a user's file for a message: short, and with no control characters."""
    if not (shown := value[:longest]).isprintable():
        shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown)
    return f"`{shown}{'…' if len(value) > longest else ''}`"


def quote_path(file: str) -> str:
    return quote(file, _SHOWN_PATH)


def decode(data: bytes, file: str, encoding: str | None = None) -> Decoded:
    """Decodes a whole file. A byte-order mark outranks `encoding`, which outranks detection."""
    found = detect_encoding([data], file, encoding)
    text = "".join(decode_chunks(lambda: [data], file, found, keep_line_ends=True))
    both = text.count("\r\n")
    counts = {"\n": text.count("\n") - both, "\r\n": both, "\r": text.count("\r") - both}
    newline = max(counts, key=counts.__getitem__)
    return Decoded(file, to_lf(text), found.name, found.bom, newline, found.notes)


def decode_chunks(
    chunks: Callable[[], Iterable[bytes]], file: str, encoding: Encoding, keep_line_ends: bool = False
) -> Iterator[str]:
    """The text, piece by piece, without its mark and by default with LF line ends."""

    def line_after(pieces: int, more: str) -> int:
        # Counting lines takes longer than decoding, so only an error pays for it, by a second reading.
        texts = chain(islice(decode_chunks(chunks, file, encoding), pieces), [to_lf(more)])
        return 1 + sum(text.count("\n") for text in texts)

    decoder = codecs.getincrementaldecoder(encoding.name)()
    held, at_start = "", True
    for number, chunk in enumerate(chain(chunks(), [None])):
        try:
            text = held + decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeDecodeError as error:
            before = held + error.object[: error.start].decode(encoding.name, "replace")
            raise _invalid(file, encoding.name, line_after(number, before)) from None
        if at_start and text:
            text, at_start = text.removeprefix(_BOM), False
        # A CR may be the first half of a CRLF.
        held = "\r" if chunk is not None and text.endswith("\r") else ""
        text = text.removesuffix(held)
        if "\0" in text:
            line = line_after(number, text.partition("\0")[0])
            raise refusal(NOT_TEXT, file, f"{quote_path(file)} is not text: it holds a NUL byte", line=line)
        yield text if keep_line_ends else to_lf(text)


def codec_name(encoding: str) -> str:
    """Python's name for a text encoding. Raises LookupError."""
    try:
        name = codecs.lookup(encoding).name
        # Fails for codecs that are no character sets, such as hex and idna.
        b"\xff".decode(name, "replace")
    except ValueError:
        raise LookupError(encoding) from None
    # These can yield lone surrogates, which no output can hold.
    if name.endswith("escape") or name == "utf-7":
        raise LookupError(encoding)
    return "utf-8" if name == "utf-8-sig" else name


def evident_encoding(head: bytes, file: str) -> Encoding | None:
    """What the first bytes alone prove: a byte-order mark, or UTF-16 without one."""
    for signature, kind in _BINARY_KINDS.items():
        if head.startswith(signature):
            raise refusal(
                NOT_TEXT, file, f"{quote_path(file)} is {kind}, not text", "unpack it, or export it as text"
            )
    for name in _MARKED_ENCODINGS:
        if head.startswith(_BOM.encode(name)):
            return Encoding(name, bom=True)
    # Line ends, digits and separators have a zero byte in UTF-16, always on the same side.
    even, odd = (head[side:_SAMPLE_BYTES:2].count(0) for side in (0, 1))
    if max(even, odd) > max(4 * min(even, odd), min(len(head), _SAMPLE_BYTES) // 20):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    return None


def detect_encoding(chunks: Iterable[bytes], file: str, encoding: str | None = None) -> Encoding:
    """Finds a file's encoding, reading no further than the first byte that is not UTF-8."""
    pieces = iter(chunks)
    chunk = next(pieces, b"")
    if evident := evident_encoding(chunk, file):
        return evident
    if encoding is not None:
        return _named(encoding, file)
    if b"\0" in chunk[:_SAMPLE_BYTES]:
        return Encoding("utf-8")  # Decoding says where the NUL is.
    decoder = codecs.getincrementaldecoder("utf-8")()
    line, utf8_letters = 1, 0
    while True:
        try:
            utf8_letters += _count_non_ascii(decoder.decode(chunk, final=not chunk))
        except UnicodeDecodeError as error:
            line += _count_lines(error.object[: error.start])
            return _legacy(error.object, error.start, utf8_letters, Span.at(file, line))
        if not chunk:
            return Encoding("utf-8")
        line += _count_lines(chunk)
        chunk = next(pieces, b"")


def _named(encoding: str, file: str) -> Encoding:
    try:
        name = codec_name(encoding)
    except LookupError:
        raise refusal(BAD_ENCODING, file, f"{quote(encoding)} is not a known encoding") from None
    # With no zero bytes the file is not what it claims: exporters often declare UTF-16 and write UTF-8.
    return Encoding("utf-8" if name.startswith(("utf-16", "utf-32")) else name)


def _legacy(data: bytes, bad: int, utf8_letters: int, span: Span) -> Encoding:
    """The code page of a file whose byte `bad` is not UTF-8."""
    end = bad + 16 * _SAMPLE_BYTES
    as_utf8 = data[:end].decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    # Text in a code page is valid UTF-8 only here and there, by chance.
    if utf8_letters + _count_non_ascii(as_utf8) - broken >= broken:
        raise _invalid(span.file, "utf-8", span.line)
    line_start = max(data.rfind(b"\n", 0, bad), data.rfind(b"\r", 0, bad)) + 1
    sample = data[max(line_start, bad - _SAMPLE_BYTES) : end]
    name = _likeliest_code_page(sample)
    words = re.split(rb"[\0- ,;\"<>]", sample)
    word = next(word for word in words if not word.isascii()).decode(name, "replace")
    message = f"the file is not UTF-8; read as {name}, this line has {quote(word)}"
    hint = advice("if that is wrong, save the file as UTF-8", changes=[LogChange("encoding", name)])
    return Encoding(name, notes=(Diagnostic(GUESSED_ENCODING, span, message, hints=(hint,)),))


def _invalid(file: str, encoding: str, line: int) -> InputError:
    message = f"this line has bytes that are not valid {encoding.replace('utf', 'UTF')}"
    return refusal(BAD_ENCODING, file, message, "save the whole file as UTF-8", line=line)


def to_lf(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _count_non_ascii(text: str) -> int:
    return 0 if text.isascii() else len(text) - len(text.encode("ascii", "ignore"))


def _count_lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")
