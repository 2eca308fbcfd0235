"""What the writers of other tools' formats share."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tpnlang.formats.nets.codes import NOT_PORTABLE, UNWRITABLE_NAME
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.span import Span
from tpnlang.source.text import quote

_UNWRITABLE = r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ufffe\uffff]|\A\Z"


class Written(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...] = ()


def check_names(net: Net, span: Span, form: str) -> None:
    """Raises InputError rather than change a name."""
    for name in (net.name, *net.places, *net.labels, *(transition.name for transition in net.transitions)):
        if re.search(_UNWRITABLE, name):
            message = f"the name {quote(name)} cannot be written as {form}"
            hint = "it is empty, or holds a line break or a control character"
            raise InputError(Diagnostic(UNWRITABLE_NAME, span, message, hints=(hint,)))


def portability(
    net: Net, span: Span, scale: int, carrier: str, features: Sequence[tuple[str, object]]
) -> tuple[Diagnostic, ...]:
    """Warns of what makes the net behave otherwise in other tools. `features` pairs words with presence."""
    messages = []
    if scale != 1:
        messages.append(f"all bounds are multiplied by {scale} to make them whole; `tpn` divides them again")
    hidden = [words for words, present in (*features, ("weak semantics", net.semantics == "weak")) if present]
    if hidden:
        messages.append(f"kept in {carrier} that only `tpn` reads: {', '.join(hidden)}")
    return tuple(Diagnostic(NOT_PORTABLE, span, message) for message in messages)
