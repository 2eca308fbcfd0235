"""`tpn check` aligns every trace and log, and reports. Its worker processes never outlive it."""

import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tpnlang.check import Checker
from tpnlang.cli import flags
from tpnlang.cli.exit_status import Pause, prompt_interrupts
from tpnlang.cli.filter_flags import add_filter_flags, filtered
from tpnlang.cli.flags import add_alignment_flags, check_options
from tpnlang.cli.inputs import expand_paths, has_errors, refuse_overwriting
from tpnlang.cli.log_flags import add_log_flags, add_running_flags, log_flags, select, with_running_flags
from tpnlang.cli.output import (
    as_input_error,
    format_of,
    print_diagnostics,
    progress_bar,
    quiet_standard_output,
    write_output,
)
from tpnlang.compiler.program import Program
from tpnlang.diagnostics import codes
from tpnlang.render.formats import FORMATS, Format, render_report, render_with
from tpnlang.render.terminal.check_report import side_notes, text_report, verdict_lines
from tpnlang.render.terminal.style import Style
from tpnlang.render.verdict_text import without_caveat_notes
from tpnlang.report.results import LogResult, Report
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import InputError
from tpnlang.source.phrases import counted, listed
from tpnlang.source.progress import report_progress

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_MOST_JOBS = 61
"""Windows allows no more workers, and no log keeps so many busy."""
_MOST_SPARE_WORKERS = 8
_FORMATS_BY_EXTENSION: dict[str, Format] = {
    ".txt": "text",
    ".json": "json",
    ".csv": "csv",
    ".sarif": "sarif",
    ".html": "html",
    ".htm": "html",
}


@contextmanager
def _workers(jobs: int, pause_watcher: Pause, scheduler: str | None = None) -> "Iterator[Executor | None]":
    if scheduler is not None:
        from tpnlang.cli.cluster import cluster_executor

        with cluster_executor(scheduler) as cluster:
            yield cluster
        return
    if jobs == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    class Pool(ProcessPoolExecutor):
        has_workers = False

        def submit(self, task: Callable[..., Any], /, *args: Any, **keywords: Any) -> "Future[Any]":
            # The first task forks all workers, which is safe only while no other thread runs.
            with nullcontext() if self.has_workers else pause_watcher():
                future = super().submit(task, *args, **keywords)
            self.has_workers = True
            # Python 3.11 prints a traceback if a pool loses a worker while it holds a cancelled future.
            future.cancel = lambda: False  # type: ignore[method-assign]
            return future

    others = set(active_children())
    pool = Pool(min(jobs, _MOST_JOBS), initializer=_start_worker)
    try:
        yield pool
    except BaseException:
        for process in set(active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown()


def _start_worker() -> None:
    from threading import Thread

    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", metavar="PATH", help="a .tpn, .bpmn, .pnml, .net or Roméo file, or a folder"
    )
    parser.add_argument(
        "--net", metavar="NAME", help="the net for --log; other nets' traces and logs are left out"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=flags.count,
        metavar="N",
        help="worker processes (default: up to 8, started only for a log that takes long)",
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="align on the Dask cluster whose scheduler is at tcp://HOST:PORT",
    )
    add_alignment_flags(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--format", choices=FORMATS, help="text, unless the extension of -o names another")
    output.add_argument(
        "-o", "--output", metavar="FILE", help="write the report here instead of standard output"
    )
    output.add_argument(
        "--summary", action="store_true", help="totals only: nothing about single traces or events"
    )
    output.add_argument(
        "--repaired", metavar="FILE", help="write the aligned log as .xes or .csv, also with .gz"
    )
    output.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="ATTRIBUTE",
        help="add the totals for each value of a column or attribute; repeat for another",
    )
    output.add_argument(
        "--by-last",
        action="append",
        default=[],
        metavar="ATTRIBUTE",
        help="like --by, with a verdict under the value at its stop, and a case under its last value",
    )
    output.add_argument(
        "--why", action="store_true", help="add the attribute values and the waits where the misses gather"
    )
    add_running_flags(parser)
    add_filter_flags(parser)
    add_log_flags(parser)


def run(args: Namespace) -> int:
    form = args.format or format_of(args.output, _FORMATS_BY_EXTENSION, "--format")
    repair_lines: list[str] = []
    try:
        paths, logs, words = log_flags(args)
        with as_input_error(next(iter([*logs, *paths]), "")), quiet_standard_output():
            report = filtered(_check(args, paths, logs, words, args.why or form == "html"), args)
            if args.repaired and report.logs and not report.errors:
                report, repair_lines = _with_repaired_log(report, args)
    except InputError as error:
        report = Report(problems=(error.diagnostic,))
    _show(report, form, args)
    if repair_lines:
        sys.stdout.flush()
        sys.stderr.writelines(f"{Style.for_stream(sys.stderr).safe(line)}\n" for line in repair_lines)
    return report.exit_status


def _with_repaired_log(report: Report, args: Namespace) -> tuple[Report, list[str]]:
    """Writes the repaired log, checks it, and returns the lines that say so.

    A failure is added to the report, which is still worth having.
    """
    from tpnlang.api.repair import check_written, left_out_in_reading, repair
    from tpnlang.cli.repair_summary import out_of_hours_note, repair_summary
    from tpnlang.formats.logs.write import write_log

    result, file, lines = report.logs[0], args.repaired, []
    try:
        with progress_bar():
            report_progress("repairing")
            with prompt_interrupts():
                log = repair(result, file)
            report_progress("writing the repaired log")
            write_log(log, file)
            lines = [f"wrote {file}, but could not check it again"]
            with prompt_interrupts() as pause:
                again = check_written(
                    result, log, partial(_workers, args.jobs or _spare_jobs(), pause, args.scheduler)
                )
    except InputError as error:
        return replace(report, problems=(*report.problems, error.diagnostic)), lines
    lines = [*repair_summary(again, file), *out_of_hours_note(result)]
    if names := sorted(_overdue(again) - _overdue(result)):
        cases = list(dict.fromkeys(case for case, _ in names))
        reason = "something is overdue only after the repair, which changes events but not `now`"
        lines.append(f"  {counted(len(cases), 'case')}: {reason} ({listed(cases, limit=3)})")
    if left_out := left_out_in_reading(result):
        lines.append(f"{file} lacks what was left out in reading: {'; '.join(left_out)}")
    return report, lines


def _overdue(result: LogResult) -> set[tuple[str, int]]:
    """Returns the name of each overdue case, with the number of the deadline, or -1 for a step."""
    index, steps = result.log_index, result.alignment.due_steps
    cases = {n: index.with_verdict(n, "overdue").cases for n in range(len(index.net.deadlines))}
    cases |= {} if steps is None else {-1: steps.case[steps.overdue]}
    return {(result.alignment.log.cases[case], n) for n, each in cases.items() for case in each.tolist()}


def _spare_jobs() -> int:
    return min(os.cpu_count() or 1, _MOST_SPARE_WORKERS)


def _check(args: Namespace, paths: list[str], logs: list[str], words: dict[str, str], why: bool) -> Report:
    by, reports = tuple(dict.fromkeys(args.by)), []
    if both := [name for name in by if name in args.by_last]:
        message = f"`--by` and `--by-last` both name `{both[0]}`"
        raise refusal(codes.BAD_CALL, next(iter(paths), ""), message, "check once with each")
    options = replace(check_options(args), by=by, by_last=tuple(dict.fromkeys(args.by_last)), why=why)
    with prompt_interrupts() as pause, _workers(args.jobs or 1, pause, args.scheduler) as executor:
        spare = None if args.jobs else partial(_workers, _spare_jobs(), pause)
        checker = Checker(executor=executor, spare_workers=spare)
        compiled = [checker.compile(file, args.net) for file in expand_paths(paths)]
        programs = select(compiled, args.net, logs, words)
        refuse_overwriting(programs, args.repaired, args.output)
        options = with_running_flags(options, args, programs)
        if args.repaired:
            _check_repaired(programs, args.repaired)
        if any(program.logs for program in programs):
            from tpnlang.cli.allocator import tune_allocator

            tune_allocator()
        for program in programs:
            subject = program.logs[0].file if program.logs else program.file
            with as_input_error(subject), progress_bar(has_log=bool(program.logs)) as progress:
                reports.append(checker.check_program(program, options, progress=progress))
    return Report.merged(reports)


def _check_repaired(programs: list[Program], file: str) -> None:
    """Refuses a `--repaired` that cannot work, before the long check starts."""
    from tpnlang.formats.logs.write import log_format

    log_format(file)
    logs = sum(len(program.logs) for program in programs)
    if logs != 1 and not has_errors(programs):
        raise refusal(codes.BAD_CALL, file, f"`--repaired` needs exactly one log, and there are {logs}")


def _show(report: Report, form: Format, args: Namespace) -> None:
    """Writes the report. A check that failed outright gives only JSON or SARIF, and replaces no file."""
    to_file = args.output not in (None, "-")
    if form == "text" and not to_file and report.texts:
        sys.stdout.writelines(text_report(report, Style.for_stream(sys.stdout), args.summary))
        return
    carries_errors = form in ("json", "sarif")
    if to_file or not carries_errors:
        print_diagnostics(without_caveat_notes(report.general_diagnostics), report.texts)
    style = Style.for_stream(sys.stderr)
    if form == "csv" or (form == "sarif" and args.why):
        sys.stderr.writelines(f"{line}\n" for line in side_notes(report, style, with_caveats=not to_file))
    got_somewhere = report.traces or report.logs or not report.errors
    if got_somewhere or (carries_errors and (not to_file or _is_new(Path(args.output)))):
        pieces = _rendered(report, form, args)
        if form == "csv" and to_file:
            from tpnlang.render.csv_report import marked_for_spreadsheets

            pieces = marked_for_spreadsheets(pieces)
        write_output(pieces, args.output)
        if to_file and got_somewhere:
            lines = (*verdict_lines(report, style), style.safe(f"wrote {args.output}"))
            sys.stderr.writelines(f"{line}\n" for line in lines)


def _rendered(report: Report, form: Format, args: Namespace) -> Iterable[str]:
    if not report.logs or (args.jobs or os.cpu_count() or 1) == 1:
        return render_report(report, form, args.summary)
    from tpnlang.cli.parallel_output import map_in_two_processes

    return render_with(map_in_two_processes, report, form, args.summary)


def _is_new(file: Path) -> bool:
    return file.parent.is_dir() and not file.exists()
