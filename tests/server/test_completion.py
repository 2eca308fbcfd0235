import re

import pytest

from tests.server.editor import edited
from tests.server.texts import NET


def complete(editor, path, marked):
    """The buffer, and the items at `|` in the order in which an editor shows them."""
    buffer = editor.open(path, marked.replace("|", ""))
    answer = buffer.ask("completion", marked)
    return buffer, sorted(answer["items"], key=lambda item: item["sortText"]) if answer else []


def test_enabled_activities_come_first_with_their_windows(editor, path):
    _, items = complete(editor, path, NET + "trace t of Order {\n  accept @ 1\n  |\n  ship @ 9\n}\n")
    assert [(item["label"], item["detail"]) for item in items] == [
        ("Pack 📦", "1.5 to 25"),
        ("pay", "from 2"),
        ("accept", "not possible here"),
        ("ship", "not possible here"),
    ]


def test_windows_of_a_calendar_trace_are_in_its_zone(editor, path):
    _, items = complete(editor, path, NET + "trace t of Order {\n  start 2026-03-02T08:00+01:00\n  a|")
    assert items[0]["detail"] == "2026-03-02 08:00 to 12:00"


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("Pa|", '"Pack 📦" @ '),
        ('"Pa|', '"Pack 📦" @ '),
        ('"Pa|"  # boxed', '"Pack 📦" @   # boxed'),
        ('"Pack 📦|" @ 2', '"Pack 📦" @ 2'),
        ("pay @|", "pay @ 2"),
    ],
)
def test_an_item_replaces_what_was_typed(editor, path, typed, completed):
    buffer, items = complete(editor, path, NET + f"trace t of Order {{\n  accept @ 1\n  {typed}\n}}\n")
    assert edited(buffer.text, [items[0]["textEdit"]]).endswith(f"  {completed}\n}}\n")


@pytest.mark.parametrize(
    ("marked", "labels"),
    [
        ("|", ["calendar", "import", "log", "net", "partial", "trace"]),
        (NET + "trace t |", ["of"]),
        (NET + "trace t of |", ["Order"]),
        (NET + "trace t of Order using | {\n}", ["stamp", "delay", "mixed"]),
        (NET + "trace t of Order { accept @ | }", ["0", "4", "?"]),
        ("net N {\n  initial a\n  transition t: a -> b\n  transition u: |\n}", ["a", "b"]),
        ("net N {\n  transition t: a -> b\n  silent u: b -> a\n  priority t > |\n}", ["t", "u"]),
        ("net N {\n  semantics |\n}", ["strong", "weak"]),
        ("net N {\n  silent_steps |\n}", ["instant"]),
        ('net N {\n  transition t "T": a -> b\n  transition u: b ->\n  deadline d [0, 1]: |\n}', ["T", "u"]),
        ("calendar C {\n  |\n}", ["closed", "holidays", "open", "zone"]),
        ("net N {\n  transition t [0, |", ["inf"]),
        ("net N {\n  transition |\n}", []),
        (NET + "# a comment|", []),
        ('import "|"', ["other.tpn"]),
        ('log "|" of N', ["cases.csv"]),
    ],
)
def test_only_what_fits_is_offered(editor, path, marked, labels):
    for name in ("other.tpn", "cases.csv"):
        path.with_name(name).touch()
    assert [item["label"] for item in complete(editor, path, marked)[1]] == labels


def test_the_times_offered_lie_inside_open_bounds(editor, path):
    text = "net N {\n  initial a\n  transition t (1, 5): a -> b\n}\ntrace x of N {\n  t @ |"
    assert [item["label"] for item in complete(editor, path, text)[1]] == ["1.001", "4.999", "?"]


def test_log_options_come_with_their_meaning(editor, path):
    _, items = complete(editor, path, NET + 'log "x.csv" of Order {\n  |\n}')
    assert "names the case" in next(item["detail"] for item in items if item["label"] == "case")


def test_a_window_that_follows_no_stamp_is_not_shown(editor, path):
    _, items = complete(editor, path, NET + "trace t of Order {\n  lunch @ 2026-03-02T08:00Z\n  |\n}\n")
    assert (items[0]["label"], items[0]["detail"]) == ("accept", "enabled")


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("transition u: a -> wait_lab, wait|", "wait"),
        ("final wait|", "wait"),
        ("final wait_lab|", "wait_lab"),
        ("priority t > t|", "t"),
        ("deadline d [0, 1]: -> t|", "t"),
        ("unit ms|", "ms"),
        ("transition u: wait| -> a", "wait_lab"),
    ],
)
def test_a_new_name_that_may_end_its_line_comes_first_so_that_enter_keeps_it(editor, path, line, first):
    text = f"net N {{\n  transition t2: wait_lab -> a\n  {line}\n}}"
    assert complete(editor, path, text)[1][0]["textEdit"]["newText"] == first


def test_no_time_is_offered_in_place_of_one_being_typed(editor, path):
    assert complete(editor, path, NET + 'trace t of Order {\n  accept @ 1\n  "Pack 📦" @ 2|\n}')[1] == []


def test_a_space_brings_the_times_back(editor, path):
    buffer = editor.open(path, NET + "trace t of Order {\n  accept @ \n}")
    space = {"triggerKind": 2, "triggerCharacter": " "}
    assert " " in editor.capabilities["completionProvider"]["triggerCharacters"]
    items = buffer.ask("completion", "accept @ |", context=space)["items"]
    assert [item["label"] for item in items] == ["0", "4", "?"]
    assert buffer.ask("completion", "trace t of |", context=space) is None


def test_snippets_replace_their_keywords_where_they_fit_and_name_a_real_net(capable, path):
    def snippets(marked):
        items = complete(capable, path, marked)[1]
        assert len({item["label"] for item in items}) == len(items)
        return {
            item["label"]: item["textEdit"]["newText"] for item in items if item.get("insertTextFormat") == 2
        }

    top = snippets(NET + "\ntr|")
    assert top["trace"].startswith("trace ${1:name} of ${2:Order} {") and "net" in top
    assert "transition" not in top and "transition" in snippets("net N {\n  tr|\n}")
    assert snippets(NET + "trace t of Order {\n  tr|\n}") == snippets("ne| N {\n}") == {}


DESK = """\
calendar office {
  zone "Europe/Rome"
  open mon-fri 09:00-17:00
}
net Desk {
  clock office
  deadline reply [0, 2h]: Open -> Answer when tier = gold
  deadline solved [1h, 16h]: Open -> Solve
}
"""
TICKETS = """\
case,activity,time,tier
1,Open,2026-05-04T09:00Z,gold
1,First reply,2026-05-04T10:00Z,gold
2,Open,2026-05-04T09:00Z,top tier
"""
BASE = 'net A {\n  transition t "T": a -> b\n}\n'


@pytest.mark.parametrize(
    ("marked", "texts"),
    [
        ("net N {\n  deadline d [0, 1h]: |\n}\nLOG", ["Open", '"First reply"']),
        (
            "net N {\n  deadline d [0, 1h]: Open -> when |\n}\nLOG",
            ["case", "activity", "time", "tier", "last"],
        ),
        ("net N {\n  deadline d [0, 1h]: Open -> A when tier = |\n}\nLOG", ["gold", '"top tier"']),
        ("net N {\n  deadline d [0, 1h]: Open -> A when nothing = |\n}\nLOG", []),
        ("net N {\n  deadline d [0, 1h]: Open -> A |\n}", ["when"]),
        ("net N {\n  deadline d [0, 1h]: |\n}\nLOG {\n  rename Open -> New\n}", ["New", '"First reply"']),
        ("net N {\n}\nLOG {\n  rename Open -> New\n  ignore |\n}", ["Open", '"First reply"']),
        ("net N {\n}\nLOG {\n  activity |\n}", ["case", "activity", "time", "tier"]),
        ("net N {\n}\nLOG {\n  events tier, |\n}", ["case", "activity", "time", "tier"]),
        ("net N {\n}\nLOG {\n  unfinished |\n}", ["deviating", "running"]),
        ("net N {\n}\nLOG {\n  unfinished ru|\n}", ["deviating", "running"]),
        (BASE + "net B extends | {\n}", ["A"]),
        (BASE + "net B extends A {\n  interval |\n}", ["T", "t"]),
        (BASE + "net B extends A {\n  priority |\n}", ["t"]),
        (BASE + "net B extends A {\n  transition u: b -> |\n}", ["a", "b"]),
        (BASE + "net B extends A {\n  transition u: b ->\n  deadline d [0, 1]: |\n}", ["T", "u"]),
        (DESK + "net B {\n  clock |\n}", ["office", "elapsed", "wall"]),
        (DESK + "trace t of Desk {\n  tier = |\n}", ["gold"]),
        (
            DESK + "partial trace t of Desk {\n  |\n}",
            ["Open @ ", "Answer @ ", "Solve @ ", "tier = ", "start ", "now "],
        ),
        ("calendar C {\n  open mon-fri |\n}", ["09:00-17:00", "00:00-24:00", "22:00-06:00"]),
        ("calendar C {\n  open 2026-12-24 |\n}", ["09:00-17:00", "00:00-24:00", "22:00-06:00"]),
        ("calendar C {\n  open mon-fri 08|\n}", []),
    ],
)
def test_the_words_of_deadlines_extensions_and_logs(editor, path, marked, texts):
    path.with_name("t.csv").write_text(TICKETS)
    items = complete(editor, path, marked.replace("LOG", 'log "t.csv" of N'))[1]
    assert [item["textEdit"]["newText"] for item in items] == texts


@pytest.mark.parametrize(
    ("typed", "label", "completed"),
    [
        ('zone "Europe/Ro|"', "Europe/Rome", 'zone "Europe/Rome"'),
        ("zone Ro|", "Europe/Rome", 'zone "Europe/Rome"'),
        ('zone "+01:00"|', None, 'zone "+01:00"'),
        ("holidays I|", "IT", 'holidays "IT"'),
        ('holidays "US-|"', "US-CA", 'holidays "US-CA"'),
        ('holidays "US"|', None, 'holidays "US"'),
        ("open mon-f| 09:00-17:00", "mon-fri", "open mon-fri 09:00-17:00"),
        ("open mon, s|", "sat", "open mon, sat"),
    ],
)
def test_the_lines_of_a_calendar(editor, path, typed, label, completed):
    """Without a label, the first item is taken, as by Enter."""
    buffer, items = complete(editor, path, f"calendar C {{\n  {typed}\n}}")
    item = next(item for item in items if label in (None, item["label"]))
    assert edited(buffer.text, [item["textEdit"]]) == f"calendar C {{\n  {completed}\n}}"


def test_next_events_and_times_follow_deadlines_in_working_time(editor, path):
    friday = DESK + "partial trace t of Desk {\n  tier = gold\n  Open @ 2026-05-08T16:00+02:00\n  %s\n}\n"

    def offered(line):
        return [(item["label"], item["detail"]) for item in complete(editor, path, friday % line)[1]]

    assert offered("|")[:3] == [
        ("Answer", "2026-05-08 16:00 to 2026-05-11 10:00; stops reply"),
        ("Solve", "2026-05-11 09:00 to 2026-05-12 16:00; stops solved"),
        ("Open", "from 2026-05-08 16:00"),
    ]
    assert offered("Answer @ |")[1] == ("2026-05-11T10:00:00+02:00", "latest for reply")
    assert offered("now |")[0] == ("2026-05-11T10:00:00+02:00", "reply falls due")


@pytest.mark.parametrize("label", ["calendar", "net", "net of deadlines", "net that extends another"])
def test_a_snippet_compiles_as_it_stands(capable, path, label):
    buffer, items = complete(capable, path, NET + "|")
    snippet = next(item["textEdit"]["newText"] for item in items if item["label"] == label)
    field = r"\$\{(\d)[:|]([^,}]*)[^}]*\}"
    defaults = dict(re.findall(field, snippet))
    text = re.sub(r"\$(\d)", lambda number: defaults.get(number[1], ""), re.sub(field, r"\2", snippet))
    codes = [each["code"] for each in buffer.type(NET + text).save().diagnostics()]
    assert codes == (["unused-calendar"] if label == "calendar" else [])


def test_the_snippet_of_a_net_names_the_files_calendar(capable, path):
    _, items = complete(capable, path, "calendar desk {\n  open mon 09:00-17:00\n}\n|")
    nets = [item for item in items if item["label"] in ("net", "net of deadlines")]
    assert ["\tclock ${9:desk}\n" in item["textEdit"]["newText"] for item in nets] == [True, True]


def test_a_space_opens_the_list_only_where_the_line_cannot_end(editor, path):
    buffer = editor.open(path, DESK + "trace t of Desk {\n  tier = gold\n}\n")
    space = {"triggerKind": 2, "triggerCharacter": " "}
    for at in ("2h]: |", "when |", "tier = |", "clock |", "open |"):
        assert buffer.ask("completion", at, context=space)["items"], at
    for at in ("Open -> |", "Answer |", "deadline |"):
        assert buffer.ask("completion", at, context=space) is None, at


@pytest.mark.parametrize("typed", ["Fir|", '"fir|"'])
def test_the_start_of_a_logs_activity_is_completed_at_the_end_of_a_deadline(editor, path, typed):
    path.with_name("log.csv").write_text("case,activity,time\n1,Open,1\n1,First Reply,2\n")
    text = f'net N {{\n  deadline d [0, 4]: Open -> {typed}\n}}\nlog "log.csv" of N\n'
    buffer = editor.open(path, text.replace("|", ""))
    # The log's words are offered once a worker has read them.
    answers = ({item["label"] for item in buffer.ask("completion", text)["items"]} for _ in range(20))
    assert next(labels for labels in answers if "First Reply" in labels) == {"Open", "First Reply"}


def test_an_unused_calendar_has_a_fix_that_names_it_as_the_clock(editor, path):
    net = "net N {\n  deadline d [0, 4h]: a -> b\n}\n"
    buffer = editor.open(path, net + 'calendar office {\n  zone "UTC"\n  open mon 09:00-17:00\n}\n')
    buffer.shows("unused-calendar")
    buffer.apply(buffer.actions("office")["Add `clock office` to `N`"])
    assert buffer.diagnostics() == [] and "  clock office\n" in buffer.text
