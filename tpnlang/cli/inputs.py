"""The inputs of a command: finding its files, compiling its model, choosing a net, and overwriting none."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from tpnlang.cli.output import print_diagnostics
from tpnlang.compiler.compile import compile_file
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics import codes
from tpnlang.formats.logs.paths import is_log_name, log_files
from tpnlang.source.codes import UNREADABLE_FILE, UNWRITABLE_FILE, refusal
from tpnlang.source.files import identity, storage_identity
from tpnlang.source.phrases import listed


def expand_paths(paths: Iterable[str]) -> list[str]:
    """Lists each file once. A folder stands for the .tpn files in it and below it."""
    files: dict[str, str] = {}
    for path in paths:
        _refuse_log(path)
        found = sorted(_tpn_files(path)) if path and Path(path).is_dir() else [path]
        if not found:
            raise refusal(codes.BAD_CALL, path, f"the folder `{path}` holds no .tpn file")
        for file in found:
            files.setdefault(identity(file), file)
    return list(files.values())


def _refuse_log(path: str) -> None:
    """Refuses a log that is given as a model, since the parser would find an error in each of its lines."""
    if is_log_name(path) and not Path(path).is_dir():
        hint = f"check it against a model: `tpn check MODEL --log {path}`; `--repaired` writes it corrected"
        raise refusal(codes.BAD_CALL, path, f"`{path}` is an event log, not a model", hint)


def refuse_overwriting(programs: Iterable[Program], *outputs: str | None, log: str | None = None) -> None:
    """Raises InputError for an output that is an input, another output, or in a folder that is not there."""
    inputs = log_files(log) if log else []
    for program in programs:
        logs = (file for log in program.logs for name in log.files for file in log_files(name))
        inputs += (program.file, *program.texts, *logs)
    taken = set(map(storage_identity, inputs))
    for file in (file for file in outputs if file is not None and file != "-"):
        target = storage_identity(file)
        if target in taken:
            message = f"writing `{file}` would overwrite an input, or another output"
            raise refusal(codes.BAD_CALL, file, message, "choose another name")
        if not os.path.exists(file) and not Path(identity(file)).parent.is_dir():  # noqa: PTH110
            raise refusal(UNWRITABLE_FILE, file, f"cannot write `{file}`: its folder does not exist")
        taken.add(target)


def _tpn_files(top: str) -> Iterator[str]:
    for folder, children, names in os.walk(top, onerror=_refuse):
        children[:] = [name for name in children if not name.startswith(".") and name != "node_modules"]
        for name in names:
            if name.lower().endswith(".tpn") and not name.startswith("."):
                yield str(Path(folder, name))


def _refuse(error: OSError) -> None:
    message = f"cannot read the folder `{error.filename}`: {error.strerror}"
    raise refusal(UNREADABLE_FILE, error.filename, message)


def has_errors(programs: Iterable[Program]) -> bool:
    return any(problem.severity == "error" for program in programs for problem in program.diagnostics)


def compile_model(file: str, output: str | None, net: str | None) -> Program | None:
    """Compiles a file and prints its diagnostics. Returns None if one is an error. Raises InputError."""
    _refuse_log(file)
    program = compile_file(file, net=net)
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
