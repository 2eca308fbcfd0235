"""`tpn promise` asks which deadline a log should keep, and writes the model that checks it beside the log."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING

from tpnlang.cli.exit_status import FINE
from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.source.codes import UNWRITABLE_FILE, refusal
from tpnlang.source.files import write_atomic
from tpnlang.source.text import quote, quote_path

if TYPE_CHECKING:
    from tpnlang.discovery.promise import Question

_CHOICES_SHOWN = 30


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="LOG", help="an event log, or a table with a row for each case")
    add("--home-zone", default="UTC", metavar="ZONE", help="the time zone to offer first for working hours")
    add("--json", action="store_true", help="for editors: each question and answer is a line of JSON")


def run(args: Namespace) -> int:
    from tpnlang.discovery.promise import ask_for_promise

    if not Path(args.file).is_file():
        raise refusal(BAD_CALL, args.file, f"there is no file {quote_path(args.file)}")
    ask = _ask_editor if args.json else _ask_person
    text = ask_for_promise(args.file, str(next(_names_beside(args.file))), ask, args.home_zone)
    output = _new_file_beside(args.file)
    write_atomic(output, text.encode())
    print(json.dumps({"wrote": output}) if args.json else f"\n{text}\nNext: tpn check {output}")
    return FINE


def _answer() -> str:
    sys.stdout.flush()
    if not (line := sys.stdin.readline()):
        raise refusal(BAD_CALL, "tpn", "a question was left unanswered, so nothing was written")
    return line.strip()


def _ask_editor(question: "Question") -> str:
    # An object would lose its order in JavaScript, if an activity's name is a number.
    print(json.dumps(question._asdict() | {"choices": list(question.choices.items())}))
    return str(json.loads(_answer()))


def _ask_person(question: "Question") -> str:
    """An empty answer takes the first choice. Where nothing else may be typed, so does a choice's start."""
    text, choices, typed, objection = question
    print(objection or f"\n{text}")
    for choice, about in () if objection else islice(choices.items(), _CHOICES_SHOWN):
        print(f"  {quote(choice)}  {about}".rstrip())
    if not objection and len(choices) > _CHOICES_SHOWN:
        print(f"  and {len(choices) - _CHOICES_SHOWN:,} more")
    while True:
        print(f"One of these, or {typed}: " if typed else "One of these: ", end="")
        answer = _answer() or next(iter(choices), "")
        if typed or answer in choices:
            return answer
        if len(alike := [each for each in choices if each.casefold().startswith(answer.casefold())]) == 1:
            return alike[0]
        print(f"{quote(answer)} is the beginning of {'several' if alike else 'none'} of them.")


def _names_beside(log: str) -> Iterator[Path]:
    plain = Path(log).with_suffix("") if log.lower().endswith(".gz") else Path(log)
    return (plain.with_name(f"{plain.stem}{f'-{n}' if n > 1 else ''}.tpn") for n in count(1))


def _new_file_beside(log: str) -> str:
    """Creates an empty file under the first free name, so that no other file can be replaced."""
    names = _names_beside(log)
    while True:
        try:
            (file := next(names)).touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError as error:
            message = f"cannot write {quote_path(str(file))}: {error.strerror}"
            raise refusal(
                UNWRITABLE_FILE, str(file), message, "copy the log to a folder of your own"
            ) from None
        return str(file)
