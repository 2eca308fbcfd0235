"""The model of a call: one file compiled, and one of its nets picked by name."""

from collections.abc import Iterable

from tpnlang.cli.output import print_diagnostics
from tpnlang.cli.paths import refuse_log, refuse_overwriting
from tpnlang.compiler.compile import compile_file
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics import codes
from tpnlang.source.codes import refusal
from tpnlang.source.words import listed


def has_errors(programs: Iterable[Program]) -> bool:
    return any(problem.severity == "error" for program in programs for problem in program.diagnostics)


def compile_model(file: str, output: str | None) -> Program | None:
    """Prints its diagnostics, and gives None if one is an error. Raises InputError."""
    refuse_log(file)
    program = compile_file(file)
    print_diagnostics(program.diagnostics, program.texts)
    if has_errors([program]):
        return None
    refuse_overwriting([program], output)
    return program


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
