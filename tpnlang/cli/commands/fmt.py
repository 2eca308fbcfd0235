"""`tpn fmt`: rewrites .tpn files in the one layout, in their own encoding and line ends."""

import argparse
import sys

from tpnlang.cli.exit_status import DEVIATES, FINE, WRONG_INPUT
from tpnlang.cli.inputs import expand_paths
from tpnlang.cli.output import print_diagnostics, write_output
from tpnlang.compiler.compile import parse_checked, read_from_disk
from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.formats.nets.read import is_foreign
from tpnlang.source.codes import FILE_TOO_LARGE, refusal
from tpnlang.source.diagnostic import InputError
from tpnlang.source.files import rewrite_file
from tpnlang.source.limits import MEGABYTE, MODEL_BYTES
from tpnlang.source.text import decode, quote
from tpnlang.syntax.formatter import format_text

_STANDARD_INPUT = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a .tpn file, a folder of them, or - for standard input"
    )
    parser.add_argument(
        "--check", action="store_true", help="change nothing; exit with status 1 if a file would change"
    )


def run(args: argparse.Namespace) -> int:
    status = FINE
    for file in expand_paths(args.paths):
        try:
            status = max(status, _format_file(file, args.check))
        except InputError as error:
            print_diagnostics([error.diagnostic])
            status = WRONG_INPUT
    return status


def _format_file(file: str, only_check: bool) -> int:
    decoded = decode(_read(file), file)
    _, errors = parse_checked(decoded.text, file)
    if errors:
        print_diagnostics(errors, {file: decoded.text})
        return WRONG_INPUT
    text = format_text(decoded.text)
    if file == _STANDARD_INPUT and not only_check:
        write_output(decoded.encode(text), None)
    elif text != decoded.text:
        if not only_check:
            rewrite_file(file, decoded.encode(text))
        print("would format" if only_check else "formatted", file if file.isprintable() else quote(file))
        return DEVIATES if only_check else FINE
    return FINE


def _read(file: str) -> bytes:
    if is_foreign(file):
        message = f"{quote(file)} is another tool's net, and only .tpn files are formatted"
        raise refusal(BAD_CALL, file, message, "`tpn compile FILE --to tpn` converts it")
    if file != _STANDARD_INPUT:
        return read_from_disk(file)
    data = sys.stdin.buffer.read(MODEL_BYTES + 1)
    if len(data) > MODEL_BYTES:
        raise refusal(FILE_TOO_LARGE, file, f"the input is past the limit of {MODEL_BYTES // MEGABYTE} MB")
    return data
