"""Two small processes, each checked as a log and as traces, with markup for names."""

from tpnlang.check import Checker
from tpnlang.render.html.page import html_report
from tpnlang.report.options import CheckOptions

SCRIPT = "<script>"
CASE = "<img src=x onerror=alert(1)>"
NET = f"""
net "</title><b>" {{
  unit hours
  initial new
  final done
  transition open "Open": new -> opened
  transition work "{SCRIPT}" [1, 4]: opened -> done
}}
"""
HOURS = {"early": 0, "quick": 1, "punctual": 4, CASE: 10}


def page_of(folder, source, by=()):
    (folder / "model.tpn").write_text(source, encoding="utf-8")
    checker = Checker()
    return html_report(checker.check_program(checker.compile(str(folder / "model.tpn")), CheckOptions(by=by)))


def log_page(folder):
    rows = "".join(
        f"{case},Open,2026-03-02T08:00:00Z\n{case},{SCRIPT},2026-03-02T{8 + hours:02}:00:00Z\n"
        for case, hours in HOURS.items()
    )
    (folder / "cases.csv").write_text("case,activity,time\n" + rows, encoding="utf-8")
    return page_of(folder, NET + 'log "cases.csv" of "</title><b>" {\n}\n')


def traces_page(folder):
    traces = (
        f'trace "{case}" of "</title><b>" {{\n  Open @ 0\n  "{SCRIPT}" @ {hours}\n}}\n'
        for case, hours in HOURS.items()
    )
    return page_of(folder, NET + "".join(traces))


TEAM = "</script><!--<script>"
DESK = """
net Desk {
  unit hours
  initial new
  final done
  transition Open: new -> opened
  transition Solve: opened -> done
  deadline "<i>solved" [0, 4h]: Open -> Solve
}
"""
TICKETS = [
    *((f"quick {n}", "north", "2026-01-05", 1) for n in range(10)),
    *((f"slow {n}", TEAM, "2026-01-06" if n <= 10 else "2026-03-02", 4 + n / 4) for n in range(1, 31)),
    ("dropped", "north", "2026-03-03", None),
]
"""Each with its team, its day and the hours that it took."""


def _events(day, hours):
    solved = [] if hours is None else [("Solve", f"{day}T{int(hours):02}:{int(hours % 1 * 60):02}:00Z")]
    return [("Open", f"{day}T00:00:00Z"), *solved]


def desk_log(folder):
    rows = (f"{n},{label},{at},{team}\n" for n, team, *when in TICKETS for label, at in _events(*when))
    (folder / "desk.csv").write_text("case,activity,time,team\n" + "".join(rows), encoding="utf-8")
    return page_of(folder, DESK + 'log "desk.csv" of Desk {\n}\n', by=("team",))


def desk_traces(folder):
    def block(name, team, *when):
        events = "".join(f"  {label} @ {at}\n" for label, at in _events(*when))
        return f'trace "{name}" of Desk {{\n  team = "{team}"\n{events}}}\n'

    return page_of(folder, DESK + "".join(block(*ticket) for ticket in TICKETS), by=("team",))
