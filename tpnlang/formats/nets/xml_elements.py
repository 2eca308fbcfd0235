"""What the readers of XML nets share."""

from collections.abc import Container, Iterable

from tpnlang.formats.nets.draft import NetDraft, reject
from tpnlang.formats.xml import Element
from tpnlang.source.text import clean_name, quote


def on_one_line(name: str) -> str:
    """Joins the lines of a name, which editors break to fit its box."""
    return " ".join(filter(None, map(str.strip, clean_name(name).splitlines())))


def text_of(element: Element | None) -> str:
    """The content of a PNML label: in `<text>`, in the `<value>` of older tools, or bare."""
    if element is None:
        return ""
    return (element.first("text") or element.first("value") or element).text


def by_id(elements: Iterable[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        key = element.get("id")
        if not key.strip():
            reject(element.span, f"this {element.tag} has no `id`")
        if key in found:
            reject(element.span, f"the id {quote(key)} is already used on line {found[key].span.line}")
        found[key] = element
    return found


def leave_out_others(parent: Element, known: Container[str], draft: NetDraft) -> None:
    """Warns of every child that is neither read nor mere drawing."""
    for child in parent.children:
        if child.tag not in known and child.tag != "graphics":
            draft.leave_out(f"{quote(f'<{child.tag}>')} elements", child.span)


def leave_out_attributes(element: Element, known: Container[str], draft: NetDraft) -> None:
    """Warns of every attribute that is not read, since some tools keep bounds and weights in them."""
    for name, value in element.attributes.items():
        if name not in known and value.strip() and not name.startswith(("xmlns", "xml:", "xsi:")):
            draft.leave_out(f"{quote(name)} attributes of {element.tag}s", element.span)
