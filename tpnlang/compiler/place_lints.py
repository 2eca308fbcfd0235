"""Places that are never filled or never emptied. A misspelt place shows up as one of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from tpnlang.compiler.codes import NEVER_EMPTIED, NEVER_FILLED
from tpnlang.compiler.program import CompiledNet
from tpnlang.compiler.suggest import closest, with_suggestion
from tpnlang.source.diagnostic import Code, Diagnostic
from tpnlang.source.span import Span
from tpnlang.source.text import quote
from tpnlang.syntax.tree import Statement

_DIGITS = str.maketrans("123456789", "000000000")
_COMPARED_PLACES = 300
"""How many sound places a suspect is compared with: those first used nearest to it."""


def place_warnings(
    compiled: CompiledNet, statements: Sequence[Statement]
) -> tuple[Iterator[Diagnostic], Iterator[Diagnostic]]:
    """For the places never filled, and for those never emptied."""
    places = _Places(compiled, statements)
    return places.never_filled(), places.never_emptied()


def _closest(place: str, others: list[str]) -> str | None:
    """`p1` is no misspelling of `p2`."""
    return closest(place, (other for other in others if other.translate(_DIGITS) != place.translate(_DIGITS)))


class _Places:
    def __init__(self, compiled: CompiledNet, statements: Sequence[Statement]) -> None:
        self.compiled, self.statements = compiled, statements
        self.net = net = compiled.net
        self.filled = {place for t in net.transitions for place, _ in t.outputs} | dict(net.initial).keys()
        self.drained = {place for t in net.transitions for place, _ in t.inputs} | dict(
            net.final or ()
        ).keys()
        self.unfilled = [place for place in net.places if place not in self.filled]
        self.undrained = [place for place in net.places if place in self.filled and place not in self.drained]

    def never_filled(self) -> Iterator[Diagnostic]:
        for place in self.unfilled:
            message = f"the place {quote(place)} is never filled"
            hint = "it is not in `initial`, and no transition puts a token in it"
            yield self._warning(
                NEVER_FILLED, place, message, hint, self._meant(place, self.undrained, self.filled)
            )

    def never_emptied(self) -> Iterator[Diagnostic]:
        # Without `final` a run may end anywhere, so a token may stay anywhere.
        for place in self.undrained if self.net.final is not None else ():
            message = f"the place {quote(place)} is never emptied"
            hint = "no transition takes its token and it is not in `final`, so a run that fills it cannot end"
            yield self._warning(
                NEVER_EMPTIED, place, message, hint, self._meant(place, self.unfilled, self.drained)
            )

    def _warning(self, code: Code, place: str, message: str, hint: str, meant: str | None) -> Diagnostic:
        uses = self._uses[place]
        return with_suggestion(Diagnostic(code, uses[0], message, hints=(hint,)), meant, uses)

    def _meant(self, place: str, counterparts: list[str], sound: set[str]) -> str | None:
        """Best a place with the opposite fault. The rarer spelling is taken for the wrong one."""
        if not self.compiled.editable:
            return None
        start = max(0, self.net.places.index(place) - _COMPARED_PLACES // 2)
        nearby = [other for other in self.net.places[start : start + _COMPARED_PLACES] if other in sound]
        meant = _closest(place, counterparts[:_COMPARED_PLACES]) or _closest(place, nearby)
        return meant if meant is not None and len(self._uses[meant]) >= len(self._uses[place]) else None

    @cached_property
    def _uses(self) -> dict[str, list[Span]]:
        """Where each place is written. In a foreign net, the transitions that use it stand in."""
        uses: dict[str, list[Span]] = defaultdict(list)
        for statement in self.statements:
            for token in statement.tokens:
                if token.role == "place":
                    uses[token.name].append(statement.span_of(token))
        if not self.compiled.editable:
            for t in self.net.transitions:
                for place, _ in (*t.inputs, *t.reads, *t.inhibitors, *t.outputs):
                    uses[place].append(self.compiled.transitions[t.name].name)
            for place in self.net.places:
                uses[place].append(self.compiled.name)
        return uses
