"""Picking one of a file's nets by name."""

from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.words import listed
from tpnlang.source.codes import refusal


def choose_net(program: Program, name: str | None) -> CompiledNet:
    """The named net; without a name, the only net, or the only one that is not imported."""
    own = [net for net in program.nets.values() if net.name.file == program.file]
    if name is None and (len(own) == 1 or len(program.nets) == 1):
        return next(iter(own or program.nets.values()))
    if name is not None and name in program.nets:
        return program.nets[name]
    if not program.nets:
        raise refusal(codes.BAD_CALL, program.file, f"`{program.file}` holds no net")
    problem = "holds several nets" if name is None else f"has no net `{name}`"
    hint = f"choose {listed(list(program.nets), 'or')} with `--net`"
    raise refusal(codes.BAD_CALL, program.file, f"`{program.file}` {problem}", hint)
