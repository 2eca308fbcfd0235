"""Picks the command, and turns every way in which it can end into an exit status."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from tpnlang.cli.exit_status import FINE, INTERRUPTED, INTERRUPTED_MESSAGE, PIPE_CLOSED, WRONG_INPUT
from tpnlang.source.console import is_closed_pipe

COMMANDS = {
    "check": "compile, align every trace and log, and report",
    "analyze": "find a net's faults, its duration and the ranges of its deadlines",
    "precision": "say what a net allows that never happened",
    "compile": "write a net, or a trace's causal process, in another format",
    "discover": "write a first model, with time bounds, from an event log",
    "promise": "ask which deadline a log should keep, and write the model that checks it",
    "fix": "rewrite traces to their alignments, keeping comments",
    "fmt": "format .tpn files",
    "simulate": "generate seeded valid runs of a net, with optional noise",
    "lsp": "run the language server on standard input and output",
}
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_process()
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.stderr.write(INTERRUPTED_MESSAGE)
        return INTERRUPTED
    except OSError as error:
        _abandon_standard_output()
        if is_closed_pipe(error):
            return PIPE_CLOSED
        print(f"tpn: {error}", file=sys.stderr)
        return WRONG_INPUT
    return status


def _prepare_process() -> None:
    # Nothing here multiplies matrices, and a pool of threads costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    # Otherwise Python searches all modules for cycles on its way out, only to free them.
    atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # It was closed before we started.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115, PTH123
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _abandon_standard_output() -> None:
    """Redirects standard output to nowhere, or Python would flush it once more on exit and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(argv: Sequence[str]) -> int:
    """Only the chosen command's module is imported."""
    if not argv or argv[0] not in COMMANDS:
        return _without_command(argv)
    from tpnlang.cli.output import as_input_error, print_diagnostics
    from tpnlang.source.diagnostic import InputError

    name, *words = argv
    # As an abbreviation, `--noise` would pass for `--noise-size`.
    parser = argparse.ArgumentParser(
        f"tpn {name}", description=f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}.", allow_abbrev=False
    )
    try:
        with as_input_error("tpn"):
            command = import_module(f"tpnlang.cli.commands.{name}")
            command.add_arguments(parser)
            args = _parse(parser, words)
        with as_input_error(
            str(getattr(args, "file", None) or next(iter(getattr(args, "paths", ())), "tpn"))
        ):
            return int(command.run(args))
    except InputError as error:
        print_diagnostics([error.diagnostic])
        return WRONG_INPUT


def _parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    """Paths and flags may alternate. Python 3.11 does not honour `--` when they do."""
    parse = parser.parse_known_args if "--" in words else parser.parse_known_intermixed_args
    args, unknown = parse(words)
    if unknown:
        from tpnlang.compiler.problems import closest

        flags = [word.partition("=")[0] for word in unknown if word.startswith("--")]
        meant = closest(flags[0], re.findall(r"--[a-z-]+", parser.format_usage())) if flags else None
        hint = f"; did you mean {meant}?" if meant else ""
        parser.error(f"unrecognized argument: {(flags or unknown)[0]!r}{hint}")
    if hasattr(args, "paths"):
        args.paths = [file for path in args.paths for file in _matches(path)]
    elif getattr(args, "file", None):
        args.file, *more = _matches(args.file)
        if more:
            parser.error(f"this command takes one file, and the pattern matches {len(more) + 1}")
    return args


def _matches(path: str) -> list[str]:
    """The shells of Windows leave `*` and `?` to the program. A pattern without matches stays."""
    if not set(path) & set("*?") or os.path.lexists(path):
        return [path]
    from glob import glob

    return sorted(glob(path.replace("[", "[[]"))) or [path]  # noqa: PTH207


def _without_command(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "tpn",
        description="Check timed traces and event logs against time Petri nets.",
        epilog="Exit status: 0 everything conforms, 1 something deviates, 2 the input or the call is wrong.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, job in COMMANDS.items():
        commands.add_parser(name, help=job)
    if not parser.parse_args(argv).version:
        parser.print_help(sys.stderr)
        return WRONG_INPUT
    from importlib.metadata import version

    print(f"tpn {version('tpnlang')}")
    return FINE
