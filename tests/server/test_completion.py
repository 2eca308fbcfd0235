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
        ("|", ["import", "log", "net", "partial", "trace"]),
        (NET + "trace t |", ["of"]),
        (NET + "trace t of |", ["Order"]),
        (NET + "trace t of Order using | {\n}", ["stamp", "delay", "mixed"]),
        (NET + "trace t of Order { accept @ | }", ["0", "4", "?"]),
        ("net N {\n  initial a\n  transition t: a -> b\n  transition u: |\n}", ["a", "b"]),
        ("net N {\n  transition t: a -> b\n  silent u: b -> a\n  priority t > |\n}", ["t", "u"]),
        ("net N {\n  semantics |\n}", ["strong", "weak"]),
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
