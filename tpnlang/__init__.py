"""Time Petri nets, timed traces and their exact alignments. Each name is imported on first use.

The parts, in the order in which data flows through them (docs/architecture.md has the rules between them):

- `source` reads and writes files, and `model` defines nets, deadlines, traces, logs and alignments.
- `syntax` parses .tpn text, `formats` reads logs and other tools' nets, and `compiler` makes `model` values.
- `analysis` proves facts about a net, `align` aligns traces and logs with it, and `simulation` runs it.
- `diagnostics` words the results, `report` totals them, and `check` runs all of the above.
- `precision` finds what a net allows that no checked case did.
- `precision` measures what a net allows that no checked case did.
- `render` writes reports and pictures, and `discovery` makes a net from a log.
- `api`, `server` and `cli` are the ways in.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tpnlang.align.plain_lists import SequenceAlignment as SequenceAlignment
    from tpnlang.align.plain_lists import align_sequence as align_sequence
    from tpnlang.analysis.results import Analysis as Analysis
    from tpnlang.api import align_log as align_log
    from tpnlang.api import align_trace as align_trace
    from tpnlang.api import analyze_file as analyze_file
    from tpnlang.api import analyze_net as analyze_net
    from tpnlang.api import check_file as check_file
    from tpnlang.api import check_text as check_text
    from tpnlang.api import discover as discover
    from tpnlang.api import load_file as load_file
    from tpnlang.api import load_text as load_text
    from tpnlang.api import make_trace as make_trace
    from tpnlang.api import measure_precision as measure_precision
    from tpnlang.api import net_graph as net_graph
    from tpnlang.api import precision_file as precision_file
    from tpnlang.api import process_graph as process_graph
    from tpnlang.api import write_repaired_log as write_repaired_log
    from tpnlang.compiler.program import Program as Program
    from tpnlang.diagnostics.fixes.text_edits import apply_edits as apply_edits
    from tpnlang.discovery.discover import Discovery as Discovery
    from tpnlang.formats.logs.options import LogOptions as LogOptions
    from tpnlang.model.alignment import Alignment as Alignment
    from tpnlang.model.alignment import Cancelled as Cancelled
    from tpnlang.model.alignment import InternalError as InternalError
    from tpnlang.model.alignment import Move as Move
    from tpnlang.model.alignment import NoAlignment as NoAlignment
    from tpnlang.model.calendar import Calendar as Calendar
    from tpnlang.model.condition import Condition as Condition
    from tpnlang.model.deadline import Deadline as Deadline
    from tpnlang.model.net import Interval as Interval
    from tpnlang.model.net import Net as Net
    from tpnlang.model.net import Transition as Transition
    from tpnlang.model.trace import Event as Event
    from tpnlang.model.trace import Trace as Trace
    from tpnlang.precision.results import NetPrecision as NetPrecision
    from tpnlang.precision.results import PrecisionReport as PrecisionReport
    from tpnlang.render.formats import render_report as render_report
    from tpnlang.report.analysis_report import AnalysisReport as AnalysisReport
    from tpnlang.report.results import LogResult as LogResult
    from tpnlang.report.results import Report as Report
    from tpnlang.report.results import TraceResult as TraceResult
    from tpnlang.report.streams import all_cases as all_cases
    from tpnlang.report.streams import all_deviations as all_deviations
    from tpnlang.source.diagnostic import Diagnostic as Diagnostic
    from tpnlang.source.diagnostic import Fix as Fix
    from tpnlang.source.diagnostic import InputError as InputError

_EXPORTS = {
    "align.plain_lists": ("SequenceAlignment", "align_sequence"),
    "analysis.results": ("Analysis",),
    "api": (
        "align_log",
        "align_trace",
        "analyze_file",
        "analyze_net",
        "check_file",
        "check_text",
        "discover",
        "load_file",
        "load_text",
        "make_trace",
        "measure_precision",
        "net_graph",
        "precision_file",
        "process_graph",
        "write_repaired_log",
    ),
    "compiler.program": ("Program",),
    "diagnostics.fixes.text_edits": ("apply_edits",),
    "discovery.discover": ("Discovery",),
    "formats.logs.options": ("LogOptions",),
    "model.alignment": ("Alignment", "Cancelled", "InternalError", "Move", "NoAlignment"),
    "model.calendar": ("Calendar",),
    "model.condition": ("Condition",),
    "model.deadline": ("Deadline",),
    "model.net": ("Interval", "Net", "Transition"),
    "model.trace": ("Event", "Trace"),
    "precision.results": ("NetPrecision", "PrecisionReport"),
    "render.formats": ("render_report",),
    "report.analysis_report": ("AnalysisReport",),
    "report.results": ("LogResult", "Report", "TraceResult"),
    "report.streams": ("all_cases", "all_deviations"),
    "source.diagnostic": ("Diagnostic", "Fix", "InputError"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
