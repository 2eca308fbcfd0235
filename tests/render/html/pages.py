"""One small process, checked as a log and as traces, with markup for names."""

from tpnlang.check import Checker
from tpnlang.render.html.report import html_report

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


def page_of(folder, source):
    (folder / "model.tpn").write_text(source, encoding="utf-8")
    checker = Checker()
    return html_report(checker.check_program(checker.compile(str(folder / "model.tpn"))))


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
