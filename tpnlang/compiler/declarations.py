"""The calendars and nets that one file can name, each compiled after those that it refers to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from tpnlang.compiler.calendars import compile_calendar
from tpnlang.compiler.codes import BAD_EXTENSION, BAD_IMPORT, UNUSED_CALENDAR
from tpnlang.compiler.nets import NetText, compile_net, interned
from tpnlang.compiler.problems import Problems, duplicate
from tpnlang.compiler.program import CompiledCalendar, CompiledNet
from tpnlang.model.calendar import Calendar
from tpnlang.model.net import CLOCKS, Clock
from tpnlang.model.time_scale import used_calendars
from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit
from tpnlang.source.limits import NESTING
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import CLOCK_STATEMENTS, Block, Statement, Token

_NetOrCalendar = TypeVar("_NetOrCalendar", CompiledNet, CompiledCalendar)


class NameTable(Generic[_NetOrCalendar]):
    """The nets, or the calendars, that one file can name. A value of None is one with an error."""

    def __init__(self, noun: str, problems: Problems) -> None:
        self.own: dict[str, _NetOrCalendar | None] = {}
        """The ones declared in the file itself."""
        self.direct: dict[str, _NetOrCalendar | None] = {}
        """The file's own, and those declared in the files that it imports."""
        self.indirect: dict[str, _NetOrCalendar | None] = {}
        """The ones that imported files import in turn. A nearer one of the same name hides them."""
        self.declared: dict[str, Span] = {}
        """Where the file declares or imports each direct one."""
        self.incomplete = False
        """Whether an error hid some names, so that an unknown name is not reported."""
        self._noun, self._problems = noun, problems
        self._ambiguous: set[str] = set()

    def declare(self, name: str, item: _NetOrCalendar | None, span: Span, imported: bool = False) -> None:
        if name not in self.direct:
            self.direct[name], self.declared[name] = item, span
            if not imported:
                self.own[name] = item
        elif not (imported and _is_same(item, self.direct[name])):
            hints = (
                (f'`import "file.tpn" as Other` gives an imported {self._noun} another name',)
                if imported
                else ()
            )
            message = f"there are two {self._noun}s called {quote(name)}"
            self._problems.add(duplicate(message, span, self.declared[name], *hints))
            self.direct[name] = None

    def allow_for_broken(self, broken: Statement) -> None:
        """Suppresses errors for the names that a broken line may have been meant to declare or import."""
        for token in broken.tokens[1:2]:
            self.indirect.setdefault(token.name, None)
            self.incomplete |= token.kind == "STRING"

    def include(self, other: "NameTable[_NetOrCalendar]", span: Span) -> None:
        for name, item in other.own.items():
            self.declare(name, item, span, imported=True)
        for name, item in other.visible.items():
            if not _is_same(self.indirect.setdefault(name, item), item):
                self._ambiguous.add(name)
        self.incomplete |= other.incomplete

    @property
    def visible(self) -> dict[str, _NetOrCalendar | None]:
        hidden = self.direct.keys() | self._ambiguous
        return self.direct | {name: item for name, item in self.indirect.items() if name not in hidden}

    def resolve(self, statement: Statement, token: Token, *words: str) -> _NetOrCalendar | None:
        """What a token names; None if that is unknown or has an error. `words` are further suggestions."""
        name = token.name
        if name in self.direct:
            return self.direct[name]
        if name in self.indirect and name not in self._ambiguous:
            return self.indirect[name]
        if not self.incomplete and not self._problems.full:
            hints = (self._hint(name), *([f"or write {listed(words, 'or')}"] if words else []))
            self._problems.unknown(
                self._noun, name, [*self.visible, *words], statement.span_of(token), *hints
            )
        return None

    def _hint(self, name: str) -> str:
        if name in self._ambiguous:
            return (
                f"several imports bring in a {self._noun} of this name: import the file of the one you mean"
            )
        if not self.direct:
            return f'declare the {self._noun} in this file, or bring it in with `import "file.tpn"`'
        return f"this file knows {listed(list(self.visible))}"


class Scope:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.nets = NameTable[CompiledNet]("net", problems)
        self.calendars = NameTable[CompiledCalendar]("calendar", problems)

    def bring_in(self, statement: Statement, imported: "Scope | None") -> None:
        """Adds what an import statement names. `imported` is None if its file cannot be used."""
        if (alias := statement.find("net_name")) is not None:
            self._rename(statement, alias, imported)
        elif imported is not None:
            self.nets.include(imported.nets, statement.span)
            self.calendars.include(imported.calendars, statement.span)
        else:
            self.nets.incomplete = self.calendars.incomplete = True

    def _rename(self, statement: Statement, alias: Token, imported: "Scope | None") -> None:
        name, span, net = alias.name, statement.span_of(alias), None
        if imported is None:
            self.calendars.indirect.setdefault(name, None)
        elif len(nets := imported.nets.own or imported.nets.visible) == 1:
            (net,) = nets.values()
        elif not nets and len(imported.calendars.own) == 1:
            (one,) = imported.calendars.own.values()
            self.calendars.declare(
                name, one and one._replace(calendar=replace(one.calendar, name=name)), span, True
            )
            return
        elif not imported.nets.incomplete:
            message = f"`as` renames the one net of a file, but this file has {len(nets) or 'none'}"
            hints = (f"without `as`, the import brings in {listed(list(nets))}",) if nets else ()
            self.problems.add(Diagnostic(BAD_IMPORT, statement.span, message, hints=hints))
        self.nets.declare(name, net and net._replace(net=interned(replace(net.net, name=name))), span, True)


def unused_calendar_warnings(scope: Scope, blocks: Sequence[Block]) -> Iterator[Diagnostic]:
    """Warns of the calendars that no net of a file uses. A file with no net is there to be imported."""
    nets = scope.nets.visible.values()
    if not nets or not all(nets) or scope.nets.incomplete:
        return
    used = {calendar.name for net in nets if net for calendar in used_calendars(net.net)}
    for name, calendar in scope.calendars.direct.items():
        # An imported file may offer many calendars, of which one is enough.
        if calendar and name not in used and (name in scope.calendars.own or not used):
            message = f"nothing uses the calendar {quote(name)}, so its hours change no verdict"
            hint = f"add `clock {quote_name(name)}` to a net"
            fixes = tuple(fix for block in blocks if (fix := _clock_fix(block, name)))
            yield Diagnostic(
                UNUSED_CALENDAR, scope.calendars.declared[name], message, hints=(hint,), fixes=fixes
            )


def _clock_fix(block: Block, calendar: str) -> Fix | None:
    """Puts a net that names no clock on this calendar."""
    header = block.header
    if block.kind != "net" or block.body.broken or any(each.kind == "clock" for each in block.statements):
        return None
    line, following = f"clock {quote_name(calendar)}", next(iter(block.statements), block.close)
    if following is None or following.line == header.line:
        return None
    edit = TextEdit(Span.at(header.file, header.line + 1), f"  {line}\n")
    return Fix(f"Add `{line}` to {quote(header.token('net_name').name)}", (edit,))


def _is_same(one: _NetOrCalendar | None, other: _NetOrCalendar | None) -> bool:
    """Whether both are one declaration, reached along two imports. An error has been reported already."""
    return one is None or other is None or one.name == other.name


Imports = Sequence[tuple[Statement, Scope | None]]


class Declarations:
    """Compiles the nets and calendars of all files. A net's key is the span of its name, even after `as`."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.errors: list[Diagnostic] = []
        self.warnings: dict[Span, list[Diagnostic]] = {}
        """The warnings of each net that compiled."""
        self.texts: dict[Span, NetText] = {}
        self._nets: dict[Span, CompiledNet | None] = {}

    def scope(self, blocks: Sequence[Block], imports: Imports) -> Scope:
        """What a file with these blocks and imports can name."""
        known, nets = Scope(self.problems), list[tuple[str, Block]]()
        for block in blocks:
            header = block.body.header
            if block.kind in ("net", "calendar", "unknown") and header.broken:
                for kind, names in (("net", known.nets), ("calendar", known.calendars)):
                    if block.kind in (kind, "unknown"):
                        names.allow_for_broken(header)
            elif block.kind == "calendar":
                self._declare_calendar(block, known)
            elif block.kind == "net":
                nets.append((header.token("net_name").name, block))
        # The file's nets need what its imports bring, but come before that in its scope.
        scope = Scope(self.problems)
        scope.calendars = known.calendars
        scope.nets.indirect, scope.nets.incomplete = dict(known.nets.indirect), known.nets.incomplete
        for statement, imported in imports:
            known.bring_in(statement, imported)
        own = dict(reversed(nets))
        known.nets.indirect |= dict.fromkeys(own)
        for name, block in nets:
            scope.nets.declare(name, self._net(block, own, known, ()), _name_span(block))
        for statement, imported in imports:
            scope.bring_in(statement, imported)
        return scope

    def _declare_calendar(self, block: Block, scope: Scope) -> None:
        name, calendar = block.header.token("calendar_name"), None
        if not block.body.broken:
            calendar, diagnostics = compile_calendar(block)
            self.errors += diagnostics
        scope.calendars.declare(name.name, calendar, block.header.span_of(name))

    def _net(
        self, block: Block, own: dict[str, Block], known: Scope, waiting: tuple[Block, ...]
    ) -> CompiledNet | None:
        """Compiles a net once. `waiting` are the nets that extend it, and are being compiled."""
        span = _name_span(block)
        if span not in self._nets:
            self._nets[span] = None if block.body.broken else self._compile(block, own, known, waiting)
        return self._nets[span]

    def _compile(
        self, block: Block, own: dict[str, Block], known: Scope, waiting: tuple[Block, ...]
    ) -> CompiledNet | None:
        text, base = NetText(), None
        if block.body.header.find("net_reference"):
            if (base := self._base(block, own, known, (*waiting, block))) is None:
                return None
            text = self.texts.get(base.name) or NetText((), base, base.net.clock, base.net.calendar)
        clocked = self._with_clocks(text._replace(blocks=(*text.blocks, block)), known)
        if clocked is None:
            return None
        net, diagnostics = compile_net(clocked)
        if net is None:
            self.errors += diagnostics
            return None
        self.texts[net.name], self.warnings[net.name] = clocked, diagnostics
        return net if base is None else net._replace(base=base)

    def _base(
        self, block: Block, own: dict[str, Block], known: Scope, waiting: tuple[Block, ...]
    ) -> CompiledNet | None:
        header = block.header
        token = header.token("net_reference")
        message = f"more than the limit of {NESTING} nets extend each other"
        if own.get(token.name) in waiting:
            through = ", through this net" if own[token.name] != block else ""
            message = f"{quote(token.name)} extends itself{through}"
        elif len(waiting) <= NESTING:
            base = (
                self._net(own[token.name], own, known, waiting)
                if token.name in own
                else known.nets.resolve(header, token)
            )
            if base is None or len(self.texts.get(base.name, NetText()).blocks) < NESTING:
                return base
        self.problems.add(Diagnostic(BAD_EXTENSION, header.span_of(token), message))
        return None

    def _with_clocks(self, text: NetText, known: Scope) -> NetText | None:
        """Applies the clocks of the last block and of its deadlines. None if one is no sound calendar."""
        body, offset = text.blocks[-1]
        statements = [s.moved(offset) for s in body.statements if s.kind in CLOCK_STATEMENTS]
        named = [(s.tokens[1].name, _clock(s, known)) for s in statements]
        clocks = {name: clock for name, clock in named if clock is not None}
        if any(clock is None for _, clock in named):
            return None
        text = text._replace(deadline_clocks=(*text.deadline_clocks, clocks))
        own = next((clocks[s.tokens[1].name] for s in statements if s.kind == "clock"), None)
        if isinstance(own, Calendar):
            return text._replace(clock="elapsed", calendar=own)
        return text if own is None else text._replace(clock=own, calendar=None)


def _clock(statement: Statement, known: Scope) -> Calendar | Clock | None:
    token = statement.tokens[1]
    if token.name in CLOCKS:
        return token.name
    found = known.calendars.resolve(statement, token, *CLOCKS)
    return found and found.calendar


def _name_span(block: Block) -> Span:
    return block.header.span_of(block.body.header.token("net_name"))
