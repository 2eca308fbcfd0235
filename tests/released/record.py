"""Records what a release offers to programs, and the files that it writes.

With that release on the path: python tests/released/record.py FOLDER. The folder holds the files to try:
the examples, and keywords.tpn and extended.tpn from the last release's folder.
"""

import csv
import inspect
import json
import re
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from xml.etree import ElementTree

import tpnlang

COMMANDS = ("check", "compile", "fix", "fmt", "simulate", "lsp", "analyze", "discover")
WRITTEN = {
    "order.pnml": "compile order.tpn",
    "order.net": "compile order.tpn",
    "written.tpn": "simulate order.tpn --count 4 --delay-noise 0.3",
    "dated.xes": "simulate order.tpn --count 4 --delay-noise 0.3",
    "dated.csv": "simulate order.tpn --count 4 --delay-noise 0.3",
    "numeric.xes": "simulate keywords.tpn --net silent_steps --count 3 --length 3 --delay-noise 0.5",
    "numeric.csv": "simulate keywords.tpn --net silent_steps --count 3 --length 3 --delay-noise 0.5",
    "express.pnml": "compile extended.tpn --net Express",
    "express.net": "compile extended.tpn --net Express",
    "support.tpn": "compile support.bpmn",
    "support.csv": "simulate support.bpmn --count 4 --delay-noise 0.3",
    "express.xes": "simulate extended.tpn --net Express --count 4 --delay-noise 0.3",
    "discovered.tpn": "discover road_fines.csv --case Fine --activity Step --time Date --noise 0",
    "timed.tpn": "discover support.csv --from support.bpmn --coverage 0.5",
}
WRITING = {
    **{file: f"{words} -o {file}" for file, words in WRITTEN.items()},
    **{file: f"check road_fines.tpn --repaired {file}" for file in ("repaired.xes", "repaired.csv")},
    **{file: f"check help_desk.tpn --repaired {file}" for file in ("tickets.xes", "tickets.csv")},
    "deviations.csv": "check help_desk.tpn -o deviations.csv",
    "totals.csv": "check help_desk.tpn --summary --by priority -o totals.csv",
}
CHECKED = [
    *(f"{name}.tpn" for name in ("order", "road_fines", "timeout", "emergency_room", "paper", "keywords")),
    "written.tpn --metric mixed",
    "order.pnml --log dated.xes",
    "order.net --log dated.csv",
    "keywords.tpn --net silent_steps --log numeric.xes --log numeric.csv",
    "road_fines.tpn --log repaired.xes --log repaired.csv",
    *(f"{name}.tpn" for name in ("help_desk", "extended", "discovered", "timed")),
    "help_desk.tpn --by priority --now 2026-05-12T12:00",
    "help_desk.tpn --log help_desk.csv --unfinished deviating",
    "help_desk.tpn --log tickets.xes --log tickets.csv --unfinished running",
    "express.pnml --log express.xes",
    "express.net --log express.xes",
    "support.bpmn --log support.csv",
    "support.tpn --log support.csv",
]
TOTALS = ("traces", "conforming", "label_fitting", "edits", "time_cost", "running", "overdue", "deadlines")
PRINTING = (
    "check order.tpn road_fines.tpn --format json",
    "check help_desk.tpn --by priority --format json",
    "check extended.tpn --format json",
    "check help_desk.tpn --summary --format json",
    "check order.tpn road_fines.tpn help_desk.tpn extended.tpn --format sarif",
    "analyze order.tpn help_desk.tpn extended.tpn support.bpmn --format json",
    "compile order.tpn",
    "compile order.tpn --trace quick",
    "compile help_desk.tpn",
    "compile extended.tpn --net Express",
    "compile extended.tpn --trace heavy",
)
VALUES_OF_A_CLASS = 50


def tpn(words):
    command = [sys.executable, "-m", "tpnlang", *words.split()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode < 2, (words, done.stdout, done.stderr)
    return done.stdout


def roots():
    """What programs get from the API, in a folder with the .tpn files."""
    report, logged = tpnlang.check_file("order.tpn"), tpnlang.check_file("road_fines.tpn")
    late = report.diagnostics[0]
    return {
        "tpnlang": tpnlang,
        "program": tpnlang.load_file("road_fines.tpn"),
        "report": report,
        "logged": logged,
        "late": late,
        "fix": report.fixes(late)[0],
        "move": next(move for each in report.traces for move in each.alignment.moves if move.cause),
        "case": next(tpnlang.all_cases(logged)),
        "deviation": next(tpnlang.all_deviations(logged)),
        "sequence": tpnlang.align_sequence([(0, 1)], [3], "stamp"),
        "reading": tpnlang.LogOptions(),
        # Release 0.1 could not read this file, so its folder has none.
        **(roots_since_0_2() if Path("extended.tpn").exists() else {}),
    }


def roots_since_0_2():
    desk, extended = tpnlang.check_file("help_desk.tpn", by="priority"), tpnlang.check_file("extended.tpn")
    net, log = desk.traces[0].net, desk.logs[0]
    prices = {"metric": "mixed", "edit_cost": 5, "budget": 60, "stamp_price": 2, "delay_price": 1}
    return {
        "desk": desk,
        "extended": extended,
        "extensions": tpnlang.load_file("extended.tpn"),
        "diagram": tpnlang.load_file("support.bpmn"),
        "watched": tpnlang.align_log(net, "help_desk.csv", unfinished="running", now="2026-05-12T12:00"),
        "priced": tpnlang.check_file("order.tpn", **prices),
        "made": tpnlang.make_trace(net, [("Open", 0)], now=2, attributes={"priority": "High"}),
        "groups": log.by("priority"),
        "dues": log.dues(),
        "one_case": log.case(2),
        "desk_cases": list(tpnlang.all_cases(desk)),
        "desk_deviations": list(tpnlang.all_deviations(desk)),
        "extended_deviations": list(tpnlang.all_deviations(extended)),
        "analyses": tpnlang.analyze_file("extended.tpn"),
        "analysis": tpnlang.analyze_net(tpnlang.load_file("order.tpn").nets["Order"]),
        "discovery": tpnlang.discover("help_desk.csv"),
    }


def describe(value):
    """What a program may rely on: the parameters of a callable, the fields of a tuple, or a plain type."""
    if callable(value):
        if isinstance(value, type) and issubclass(value, Exception) and "__init__" not in vars(value):
            return {}
        parameters = inspect.signature(value).parameters.values()
        return {"parameters": [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]}
    if is_ours(value):
        return {"fields": list(value._fields)} if hasattr(value, "_fields") else {}
    return {"type": type(value).__name__} if value is not None else {}


def is_ours(value):
    return type(value).__module__.startswith("tpnlang")


def members(path, value):
    """The values of ours in a collection, however deep, each with the expression that reaches it."""
    if is_ours(value) and not isinstance(value, str):
        yield path, value
    elif isinstance(value, Mapping | tuple | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if isinstance(key, str | int):
                yield from members(f"{path}[{key!r}]", item)


def surface(start):
    """Each reachable attribute of each class, under the first expression that gives it a value."""
    found = {f"tpnlang.{name}": describe(getattr(tpnlang, name)) for name in tpnlang.__all__}
    queue = deque(member for root in start.items() for member in members(*root))
    visits, unset, seen = Counter(), {}, set()
    while queue:
        path, value = queue.popleft()
        kind = type(value)
        if not visits[kind]:
            found[path] = describe(value)
        visits[kind] += 1
        # An attribute may be empty in one value and filled in the next. Some lead on without end.
        if visits[kind] > VALUES_OF_A_CLASS:
            continue
        for name in (name for name in dir(value) if name[0] != "_" and not hasattr((), name)):
            reached, item = f"{path}.{name}", getattr(value, name)
            queue += members(reached, item)
            if item is None:
                unset.setdefault((kind, name), reached)
            elif (kind, name) not in seen:
                seen.add((kind, name))
                found[reached] = describe(item)
    return found | {path: {} for attribute, path in unset.items() if attribute not in seen}


def keys(value, path=""):
    if isinstance(value, dict):
        return {
            found for key, item in value.items() for found in (f"{path}/{key}", *keys(item, f"{path}/{key}"))
        }
    return {found for item in value for found in keys(item, path)} if isinstance(value, list) else set()


def flags(usage):
    """With each choice of a flag, as in `--format json`."""
    synopsis = usage.partition("\n\n")[0]
    choices = re.findall(r"(--[a-z-]+) \{(.*?)\}", synopsis)
    chosen = (f"{flag} {choice}" for flag, listed in choices for choice in listed.split(","))
    return sorted({*re.findall(r"(?<![\w-])--?[a-z][a-z-]*", synopsis), *chosen})


def names_in(file):
    """The columns of a CSV file in their order, or the tags, attributes and XES keys of an XML file."""
    if file.endswith(".csv"):
        return next(csv.reader(Path(file).read_text(encoding="utf-8-sig").splitlines()))
    names = set()
    for element in ElementTree.parse(file).iter():
        tag = element.tag.rpartition("}")[2]
        names |= {f"{tag} {element.get('key', '')}".strip(), *(f"{tag}@{name}" for name in element.attrib)}
    return sorted(names)


def record():
    for words in WRITING.values():
        tpn(words)
    summaries = {words: json.loads(tpn(f"check {words} --format json"))["summary"] for words in CHECKED}
    return {
        "python": surface(roots()),
        "flags": {command: flags(tpn(f"{command} --help")) for command in COMMANDS},
        "keys": {words: sorted(keys(json.loads(tpn(words)))) for words in PRINTING},
        "columns": tpn("check order.tpn --format csv").partition("\n")[0].split(","),
        "written": {
            words: names_in(file) for file, words in WRITING.items() if not file.endswith((".tpn", ".net"))
        },
        "totals": {
            words: {key: summary[key] for key in TOTALS if key in summary}
            for words, summary in summaries.items()
        },
    }


if __name__ == "__main__":
    with chdir(sys.argv[1]):
        sections = (
            f"{json.dumps(name)}: "
            + (
                json.dumps(part)
                if name == "columns"
                else "{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "}"
            )
            for name, part in record().items()
        )
        Path("surface.json").write_text("{" + ",\n".join(sections) + "}\n", encoding="utf-8")
