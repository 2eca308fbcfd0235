"""pm4py opens what we write. One process opens every file, since it takes seconds to start."""

from datetime import datetime

from tests.compiler.compiling import compile_text, net_of
from tests.formats.logs.support import HEADER, cases, load
from tests.formats.peer import as_pm4py_sees
from tests.shared import ROOT, SHARED
from tpnlang.compiler.compile import compile_file
from tpnlang.formats.logs.write import write_log
from tpnlang.formats.nets.pnml import write_pnml
from tpnlang.source.diagnostic import Span

DESCRIBE = """
def describe(file):
    if file.endswith(".pnml"):
        net, initial, final = pm4py.read_pnml(file, auto_guess_final_marking=True)
        labels = sorted(t.label or "" for t in net.transitions)
        return [labels, sorted(initial.values()), sorted(final.values()), sum(a.weight for a in net.arcs)]
    events = pm4py.read_xes(file).to_dict("records")
    return [[e["case:concept:name"], e["concept:name"], e["time:timestamp"].isoformat()] for e in events]
"""
NET = net_of(
    "initial 2*p", "final q", 'transition a "<é & b>" (1, 2.5]: 2*p, !q -> r', "silent s [0, 0]: r -> q"
)
LOG = HEADER + (
    'NA,"<é & ""b"">",2026-03-29T01:30:00+01:00\n'
    "NA,pay,2026-03-29T03:30:00.25+02:00\n"
    "007,pay,2150-01-01T00:00:00-03:30\n"
)


def models():
    """Lists our own nets, and the public ones where they are at hand."""
    files = [*ROOT.glob("examples/*.tpn"), *SHARED.glob("data/nets/*"), *SHARED.glob("models/*")]
    programs = [compile_text(NET), *(compile_file(str(file)) for file in sorted(files))]
    return [compiled.net for program in programs for compiled in program.nets.values()]


def test_pm4py_opens_our_pnml_and_xes(tmp_path):
    log, nets = load(LOG).log, models()
    log_files = [str(tmp_path / name) for name in ("log.xes", "log.xes.gz")]
    net_files = [tmp_path / f"{index}.pnml" for index in range(len(nets))]
    for file in log_files:
        write_log(log, file)
    for net, file in zip(nets, net_files, strict=True):
        file.write_text(write_pnml(net, Span.at("net")).text, encoding="utf-8")
    plain, packed, *seen = as_pm4py_sees([*log_files, *net_files], DESCRIBE)

    written = [(case, *event) for case, events in cases(log).items() for event in events]
    assert instants(plain) == instants(packed) == instants(written)
    for net, (labels, initial, final, weight) in zip(nets, seen, strict=True):
        assert labels == sorted(t.label or "" for t in net.transitions)
        assert initial == sorted(tokens for _, tokens in net.initial)
        assert net.final is None or final == sorted(tokens for _, tokens in net.final)
        assert weight == sum(
            w for t in net.transitions for _, w in t.inputs + t.outputs + t.reads + t.inhibitors
        )


def instants(events):
    return [(case, label, datetime.fromisoformat(time)) for case, label, time in events]
