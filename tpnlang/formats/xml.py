"""Parses XML with positions, never expanding or fetching an entity, and escapes text for writing XML."""

import re
from collections.abc import Iterator, Mapping
from typing import NoReturn
from xml.parsers import expat

from tpnlang.formats.codes import BAD_XML, XML_ENTITY, XML_LIMIT
from tpnlang.source.diagnostic import Code, Diagnostic, InputError, Span
from tpnlang.source.limits import FOREIGN_PARTS, NESTING

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_WEB_PAGE = re.compile(r"<(!doctype\s+html|html[\s>])", re.IGNORECASE)
_UNWRITABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


class Element:
    """An XML element. `tag` has no namespace prefix, and `span` covers the name in the opening tag."""

    __slots__ = ("attributes", "children", "span", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], span: Span) -> None:
        self.tag = tag
        self.attributes = attributes
        self.span = span
        self.children: list[Element] = []
        self.text = ""

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()


def declared_encoding(data: bytes) -> str | None:
    """What the XML declaration of a file in an ASCII-like encoding names."""
    match = _DECLARED.match(data)
    return match[1].decode("ascii") if match else None


def refuse_web_page(head: str, file: str) -> None:
    """Raises InputError if the start of the file is HTML."""
    if _WEB_PAGE.search(head[:1024]):
        message = "this is a web page, not the file that its name promises"
        hint = "download the file itself; on a code host, use the link to the raw file"
        raise InputError(Diagnostic(BAD_XML, Span.at(file), message, hints=(hint,)))


def safe_parser(file: str, encoding: str | None = None) -> expat.XMLParserType:
    """A streaming parser that raises InputError at the first sign of an entity."""
    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True

    def on_entity(*_: object) -> NoReturn:
        _refuse(XML_ENTITY, parser, file, "this file declares an XML entity; entities are never expanded")

    def on_outside_dtd() -> NoReturn:
        # With a DTD that it has not read, expat would drop unknown entities from attributes in silence.
        _refuse(XML_ENTITY, parser, file, "this file refers to an outside DTD; entities are never fetched")

    parser.EntityDeclHandler = on_entity
    parser.NotStandaloneHandler = on_outside_dtd
    return parser


def refuse_nesting(parser: expat.XMLParserType, file: str) -> NoReturn:
    _refuse(XML_LIMIT, parser, file, f"XML elements are nested more than {NESTING} deep, which is the limit")


def malformed(error: expat.ExpatError, file: str) -> InputError:
    cause = (
        "it ends before its elements are closed"
        if error.code in _CUT_SHORT
        else expat.ErrorString(error.code)
    )
    span = Span.at(file, error.lineno, error.offset + 1)
    return InputError(Diagnostic(BAD_XML, span, f"this file is not well-formed XML: {cause}"))


def blank_out(text: str, start: int, end: int) -> str:
    """Removes a stretch of text and leaves all else at its line and column."""
    return text[:start] + re.sub(r"[^\n]", " ", text[start:end]) + text[end:]


def parse_xml(text: str, file: str) -> Element:
    """Returns the root element of decoded text, or raises InputError if it is not acceptable XML."""
    refuse_web_page(text, file)
    # XML allows nothing before its declaration, but people leave blank lines there.
    if declaration := re.match(r"\s*<\?xml\s[^>]*>", text):
        text = blank_out(text, *declaration.span())
    builder = _TreeBuilder(file)
    try:
        builder.parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise malformed(error, file) from None
    return builder.document.children[0]


def writable(text: str) -> str:
    """Replaces each character that XML cannot hold with U+FFFD."""
    return text if text.isprintable() else re.sub(_UNWRITABLE, "\ufffd", text)


def escape(text: str) -> str:
    """Escapes text for an element's content, or for an attribute in double quotes."""
    return writable(text).translate(_ESCAPES)


def tag(name: str, attributes: Mapping[str, str | float | None], content: str = "") -> str:
    """An element around content that is already escaped. An attribute that is None is left out."""
    opening = name + "".join(
        f' {key}="{escape(value) if isinstance(value, str) else round(value, 1)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{opening}>{content}</{name}>" if content else f"<{opening}/>"


def _refuse(code: Code, parser: expat.XMLParserType, file: str, message: str) -> NoReturn:
    span = Span.at(file, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
    raise InputError(Diagnostic(code, span, message))


class _TreeBuilder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.document = Element("", {}, Span.at(file))
        self.open: list[tuple[Element, list[str]]] = [(self.document, [])]
        self.count = 0
        self.parser = safe_parser(file, "utf-8")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = lambda text: self.open[-1][1].append(text)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.count += 1
        if len(self.open) > NESTING:
            refuse_nesting(self.parser, self.file)
        if self.count > FOREIGN_PARTS:
            message = f"this file has more than {FOREIGN_PARTS:,} XML elements, which is the limit"
            _refuse(XML_LIMIT, self.parser, self.file, message)
        line, column = self.parser.CurrentLineNumber, self.parser.CurrentColumnNumber + 2
        span = Span(self.file, line, column, line, column + len(tag))
        element = Element(tag.rpartition(":")[2], attributes, span)
        self.open[-1][0].children.append(element)
        self.open.append((element, []))

    def end(self, _tag: str) -> None:
        element, pieces = self.open.pop()
        element.text = "".join(pieces)
