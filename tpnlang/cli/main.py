"""Picks the command, and turns every way in which it can end into an exit status."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from tpnlang.cli.interrupts import INTERRUPTED, INTERRUPTED_MESSAGE

COMMANDS = {
    "check": "compile, align every trace and log, and report",
    "compile": "write a net, or a trace's causal process, in another format",
    "fix": "rewrite traces to their alignments, keeping comments",
    "fmt": "format .tpn files",
    "simulate": "generate seeded valid runs of a net, with optional noise",
    "lsp": "run the language server on standard input and output",
}
WRONG_INPUT = 2
PIPE_CLOSED = 141
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Only `command` gets its arguments, so that no other command's module is imported."""
    parser = argparse.ArgumentParser(
        prog="tpn",
        description="Check timed traces and event logs against time Petri nets.",
        epilog="Exit status: 0 everything conforms, 1 something deviates, 2 the input or the call is wrong.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, job in COMMANDS.items():
        subparser = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        if name == command:
            import_module(f"tpnlang.cli.{name}").add_arguments(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_process()
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.stderr.write(INTERRUPTED_MESSAGE)
        return INTERRUPTED
    except BrokenPipeError:
        _abandon_standard_output()
        return PIPE_CLOSED
    except OSError as error:
        _abandon_standard_output()
        print(f"tpn: {error}", file=sys.stderr)
        return WRONG_INPUT
    return status


def _prepare_process() -> None:
    # Nothing here multiplies matrices, and a pool of threads costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # It was closed before we started.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115, PTH123
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _abandon_standard_output() -> None:
    """Otherwise Python tries to flush it once more on exit, and complains."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(argv: Sequence[str]) -> int:
    from tpnlang.cli.failures import as_input_error
    from tpnlang.cli.output import print_diagnostics
    from tpnlang.source.diagnostic import InputError

    try:
        with as_input_error("tpn"):
            parser = build_parser(next((word for word in argv if not word.startswith("-")), None))
            args = parser.parse_args(argv)
        with as_input_error(str(getattr(args, "file", None) or getattr(args, "paths", ["tpn"])[0])):
            return _dispatch(parser, args)
    except InputError as error:
        print_diagnostics([error.diagnostic])
        return WRONG_INPUT


def _dispatch(parser: argparse.ArgumentParser, args: argparse.Namespace) -> int:
    if args.version:
        from importlib.metadata import version

        print(f"tpn {version('tpnlang')}")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return WRONG_INPUT
    status: int = import_module(f"tpnlang.cli.{args.command}").run(args)
    return status
