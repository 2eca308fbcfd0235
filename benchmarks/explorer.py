"""The log explorer's delays on road fines, as a client of the language server sees them.

python -m benchmarks explorer
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.editor import seconds
from benchmarks.harness import ROOT, print_table
from tests.server.editor import Buffer, Editor

DEADLINE = 'deadline sent [0, 90]: "Create Fine" -> "Send Fine", "Payment"'
ATTRIBUTE = "vehicleClass"
# Each Python of the server notes in a file whenever it opens the log.
WATCH = """
import sys
def note(event, arguments):
    if event == "open" and str(arguments[0]) == {log!r}:
        with open({journal!r}, "a") as journal:
            print(file=journal)
sys.addaudithook(note)
"""


def model_text(log: Path) -> str:
    net = (ROOT / "examples/road_fines.tpn").read_text().partition("\n}")[0]
    return f'{net}\n  {DEADLINE}\n}}\nlog "{log}" of RoadFines\n'


def checked(buffer: Buffer) -> None:
    done = (buffer.uri, "deviates")
    buffer.editor.wait_for("tpn/status", buffer.since, lambda sent: (sent["uri"], sent["state"]) == done)


def lists(model: Buffer) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each is asked for once, so the first of its kind pays for its index."""
    editor = model.editor

    def below(*path: str, **more: object) -> Callable[[], object]:
        return partial(editor.request, "tpn/explore", uri=model.uri, path=list(path), **more)

    def case(name: str) -> None:
        text = editor.request("tpn/case", uri=model.uri, log=0, case=name)
        editor.open(None, text, f"tpn-case:/{name}.tpn").diagnostics(bool)

    # First, so that it pays for whatever is left of the pass that reads the attributes.
    at_once = partial(editor.request, "tpn/filters", uri=model.uri, attribute=ATTRIBUTE)
    yield "an attribute's values, the moment the verdict is in", at_once
    yield "cases by that attribute", below("0", "all", filter={"attribute": ATTRIBUTE, "value": "M"})
    yield "the log's verdict, caveats and counts", below("0")
    yield "deadlines", below("0", "deadlines")
    yield "the cases that miss a deadline", below("0", "deadlines", "sent", "late")
    yield "late activities", below("0", "late")
    yield "the cases late at one", below("0", "late", "send")
    yield "variants", below("0", "variants")
    yield "the cases of a variant", below("0", "variants", "0")
    yield "deviating cases", below("0", "deviating")
    yield "their 200th page", below("0", "deviating", offset=9_950)
    wanted = {"activity": "Payment", "since": "2005-01-01", "until": "2008-12-31"}
    yield "counts, by activity and date", below("0", filter=wanted)
    yield "a search", partial(editor.request, "tpn/cases", uri=model.uri, line=0, search="a1 late", limit=50)
    worst = editor.request("tpn/explore", uri=model.uri, path=["0", "late", "send"])["nodes"][0]["case"]
    yield "a case, until its diagnostics", partial(case, worst)


def main(data: Path = ROOT.parent / "shared") -> None:
    log = (data / "data/logs/road_fines.xes.gz").resolve()
    if not log.exists():
        print(f"\nLeaving out explorer: there is no {log}.")
        return
    with TemporaryDirectory() as scratch:
        (journal := Path(scratch, "journal")).touch()
        Path(scratch, "sitecustomize.py").write_text(WATCH.format(log=str(log), journal=str(journal)))
        environment = {**os.environ, "PYTHONPATH": scratch}
        rows: list[tuple[str, float, int]] = []

        def measure(name: str, action: Callable[[], object]) -> None:
            before = journal.stat().st_size
            rows.append((name, seconds(action), journal.stat().st_size - before))

        with Editor(env=environment, initializationOptions={"status": True}) as editor:
            measure("the check", lambda: checked(editor.open(Path(scratch, "fines.tpn"), model_text(log))))
            model = editor.buffers[0]
            for name, action in lists(model):
                measure(name, action)
            time.sleep(rows[0][1])
            later = partial(editor.request, "tpn/filters", uri=model.uri, attribute="amount")
            measure("another attribute's values, after a pause as long as the check", later)
            measure(
                "changing a deadline", lambda: checked(model.replace("sent [0, 90]", "sent [0, 60]").save())
            )
    check = rows[0][1]
    print_table(
        "The log explorer on road fines",
        ("Step", "Time", "Of the check", "Times the log was opened"),
        ((name, f"{took * 1000:,.0f} ms", f"{took / check:.3f}", opened) for name, took, opened in rows),
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
