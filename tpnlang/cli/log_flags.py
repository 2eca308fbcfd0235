"""The flags that name and read logs, and how they and `--net` change what the compiled programs check."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

from tpnlang.cli.inputs import choose_net, has_errors
from tpnlang.compiler.logs import RUNNING_OPTIONS
from tpnlang.compiler.program import CompiledLog, Program, Unfinished
from tpnlang.diagnostics import codes
from tpnlang.formats.logs.options import (
    OPTION_HELP,
    REPEATABLE,
    merge_options,
    parse_log_options,
    split_names,
)
from tpnlang.formats.logs.paths import StandardInput, is_log_name, joint_log_name
from tpnlang.report.options import CheckOptions
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Span
from tpnlang.source.files import identity
from tpnlang.syntax.literals import Now, read_now


def add_log_flags(parser: ArgumentParser) -> None:
    """Adds `--log` and its options. `paths` must be optional, since `--log` may consume them."""
    logs = parser.add_argument_group(
        "logs", "What is left out is detected. Flags override a log block's options."
    )
    logs.add_argument(
        "--log",
        action="append",
        nargs="+",
        default=[],
        metavar="FILE",
        help="a log, or - for standard input; several files or a pattern are one log; repeat for another",
    )
    add_reading_flags(logs)


def add_running_flags(parser: ArgumentParser) -> None:
    running = parser.add_argument_group("running cases", "Flags override a log block's options.")
    running.add_argument("--unfinished", choices=get_args(Unfinished), help=RUNNING_OPTIONS["unfinished"])
    running.add_argument(
        "--finished-by",
        action="extend",
        type=split_names,
        metavar="ACTIVITIES",
        help=f"{RUNNING_OPTIONS['finished_by']}; join them with commas",
    )
    running.add_argument(
        "--now", type=_now, metavar="TIME", help=f"{RUNNING_OPTIONS['now']} (default: the log's latest stamp)"
    )


def _now(text: str) -> Now:
    try:
        return read_now(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def with_running_flags(options: CheckOptions, args: Namespace, programs: Sequence[Program]) -> CheckOptions:
    """Raises InputError if one of those flags is given, and there is no log."""
    names = ("unfinished", "finished-by", "now")
    given = [flag for flag in names if getattr(args, flag.replace("-", "_")) is not None]
    if given and not (any(program.logs for program in programs) or has_errors(programs)):
        message = f"`--{given[0]}` is about the cases of a log, but there is none"
        hint = "name one with `--log`; a trace says `partial` and `now TIME` itself"
        raise refusal(codes.BAD_CALL, programs[0].file, message, hint)
    finished_by = tuple(args.finished_by or ())
    return replace(options, unfinished=args.unfinished, now=args.now, finished_by=finished_by)


def add_reading_flags(logs: _ArgumentGroup) -> None:
    for keyword, meaning in OPTION_HELP.items():
        logs.add_argument(
            f"--{keyword.replace('_', '-')}",
            action="append" if keyword in REPEATABLE else "store",
            type=partial(_log_option, keyword),
            metavar="VALUE",
            help=meaning.replace("%", "%%"),
        )


def _log_option(keyword: str, value: str) -> str:
    try:
        parse_log_options({keyword: value})
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return value


def log_flags(args: Namespace) -> tuple[list[str], list[str], dict[str, str]]:
    """The models' paths, a name for each log, and the log options by keyword. Raises InputError."""
    paths, logs = list(args.paths), []
    for first, *rest in args.log:
        # In `--log a.csv model.tpn`, the model is no part of the log.
        more = [file for file in rest if is_log_name(file) or file == "-" or file.lower().endswith(".txt")]
        paths += (file for file in rest if file not in more)
        logs.append(log_name([first, *more]))
    if not paths:
        raise refusal(
            codes.BAD_CALL, "tpn", "name a model: a .tpn, .bpmn, .pnml, .net or Roméo file, or a folder"
        )
    return paths, logs, given_log_options(args)


def log_name(files: Sequence[str]) -> str:
    """Returns the name of the one log that these files make up."""
    return joint_log_name([StandardInput("<stdin>") if file == "-" else file for file in files])


def given_log_options(args: Namespace) -> dict[str, str]:
    """The reading flags that were given, by keyword."""
    given = ((keyword, value) for keyword in OPTION_HELP if (value := getattr(args, keyword)) is not None)
    return {key: "\n".join(value) if key in REPEATABLE else value for key, value in given}


def select(
    programs: Sequence[Program], net: str | None, logs: Sequence[str], words: Mapping[str, str]
) -> list[Program]:
    """Narrows the programs to `net` and adds `logs`. The options in `words` override every log block's."""
    selected = [_narrowed(program, net) for program in programs]
    # A broken file's own errors say more than a complaint about the net that it lacks.
    broken = has_errors(programs)
    if net is not None and not broken and not any(net in program.nets for program in programs):
        choose_net(programs[0], net)
    declared = {identity(log.file) for program in selected for log in program.logs}
    files = [file for file in dict.fromkeys(logs) if identity(file) not in declared]
    if files and not (broken and (net is None or not _programs_with_net(selected, net))):
        index = _program_for_log(selected, net)
        chosen = choose_net(selected[index], net)
        added = (CompiledLog(file, chosen, None, {}, Span.at(file)) for file in files)
        selected[index] = replace(selected[index], logs=(*selected[index].logs, *added))
    idle = [f"--{keyword.replace('_', '-')}" for keyword in words if keyword != "ties"]
    if idle and not (broken or declared or logs):
        message = f"`{idle[0]}` says how to read a log, but there is none"
        raise refusal(codes.BAD_CALL, programs[0].file, message, "name one with `--log`")
    return [
        replace(
            program,
            logs=tuple(log._replace(options=merge_options(log.options, words)) for log in program.logs),
        )
        for program in selected
    ]


def _narrowed(program: Program, name: str | None) -> Program:
    if name is None:
        return program
    place = program.nets[name].name if name in program.nets else None
    traces = tuple(trace for trace in program.traces if trace.net.name == place)
    return replace(program, traces=traces, logs=tuple(log for log in program.logs if log.net.name == place))


def _programs_with_net(programs: Sequence[Program], name: str | None) -> list[int]:
    return [
        index for index, program in enumerate(programs) if (name in program.nets if name else program.nets)
    ]


def _program_for_log(programs: Sequence[Program], name: str | None) -> int:
    """Finds the program that has the net for `--log`. Several may have it, if it is the same net."""
    indices = _programs_with_net(programs, name) or [0]
    if len({choose_net(programs[index], name).net for index in indices}) > 1:
        hint = (
            "give only one of the files"
            if name
            else "give only one of the files, or name the net with `--net`"
        )
        raise refusal(codes.BAD_CALL, programs[indices[1]].file, "several files hold a net for `--log`", hint)
    return indices[0]
