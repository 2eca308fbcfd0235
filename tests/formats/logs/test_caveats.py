"""Whatever weakens a verdict is counted, and has a located warning."""

import pytest

from tests.formats.logs.support import (
    HEADER,
    cases,
    caveats,
    column,
    event,
    labels,
    load,
    notes,
    refused,
    times,
    trace,
    xes,
)

SPANS = "case,activity,start,end\n1,a,2026-03-02 08:00,2026-03-02 09:00\n1,b,2026-03-20 14:00,\n"


def test_a_clean_log_has_none():
    loaded = load(column("2026-03-02 09:00:10", "2026-03-02 10:00:00.250"), net=["a"])
    assert (loaded.caveats, loaded.diagnostics) == ((), ())


def test_blank_stamps():
    loaded = load(column("2026-03-02 09:00", "", "NULL"))
    assert notes(loaded) == [("untimed-events", 3)]
    assert loaded.caveats == (("untimed_events", 2, "2 events with no time"),)


def test_a_log_that_is_said_to_have_no_times_still_counts_them():
    loaded = load(column("1", "2"), time="none")
    assert (notes(loaded), caveats(loaded)) == ([], {"untimed_events": 2})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"lifecycle": "complete"}, ["a"]),
        ({"lifecycle": "complete", "time": "end"}, ["a"]),
        ({"activity": "activity+lifecycle"}, ["a+start", "a+complete", "b+start"]),
    ],
)
def test_a_step_with_no_end_has_not_completed(options, expected):
    loaded = load(SPANS, **options)
    assert labels(loaded) == {"1": expected}
    assert (notes(loaded), caveats(loaded)) == ([("half-filled-row", 3)], {"unfinished_steps": 1})


def test_a_case_whose_only_step_has_no_end_is_still_a_case():
    assert labels(load(SPANS + "2,a,2026-03-20 14:00,NULL\n"))["2"] == []


def test_a_start_of_something_else_completes_nothing():
    loaded = load(SPANS.replace("start,end", "start date,timestamp"))
    assert labels(loaded) == {"1": ["a", "b"]}
    assert caveats(loaded) == {"untimed_events": 1, "uncounted_starts": 2}


def test_a_step_that_ends_before_it_starts():
    loaded = load(SPANS.replace("14:00,", "14:00,2026-03-19 14:00"), lifecycle="complete")
    assert (notes(loaded), caveats(loaded)) == ([("half-filled-row", 3)], {"backward_steps": 1})


def test_a_start_row_that_no_completion_follows():
    rows = ["a,1,start", "a,2,complete", "a,3,start", "b,4,start", "b,5,ate_abort"]
    loaded = load("case,activity,time,lifecycle\n" + "".join(f"1,{row}\n" for row in rows))
    assert (notes(loaded)[-1], caveats(loaded)) == (("half-filled-row", 4), {"unfinished_steps": 1})


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (("2026-03-02 10:00", "2026-03-02"), "coarse_stamps"),
        (("2026-03-02 10:30", "2026-03-02T11"), "coarse_stamps"),
        (("2026-03-02 10:30:45", "2026-03-02 11:30"), "coarse_stamps"),
        (("2026-03-02 2:30 PM", "2026-03-03 03:30"), "odd_stamps"),
        (("25.03.2026 10:00", "03/04/2026 10:00"), "odd_stamps"),
        (("25/03/2026 10:00", "03/04/26 10:00"), "odd_stamps"),
        (("25/03/2026 10:00", "2026-04-03 10:00"), "odd_stamps"),
        (("2026-03-02T10:00Z", "2026-03-02T11:00"), "unzoned_stamps"),
    ],
)
def test_a_stamp_unlike_its_column(cells, kind):
    loaded = load(column(*cells), order="recorded")
    assert (caveats(loaded), [line for _, line in notes(loaded)]) == ({kind: 1}, [3])


@pytest.mark.parametrize(
    "cells",
    [
        ("2026-03-02 00:00:00", "2026-03-03"),
        ("2026-03-02 10:30:00", "2026-03-02 11:30"),
        ("2026-03-02 2:30 PM", "2026-03-02 15:30"),
        ("25.03.2026 10:00", "26/03/2026 10:00", "3.4.2026 9:00"),
    ],
)
def test_a_difference_that_changes_no_reading(cells):
    assert load(column(*cells)).caveats == ()


@pytest.mark.parametrize(
    "cell",
    [
        "1900-01-01 00:00",
        "9999-12-31 23:59",
        "0001-01-01 00:00",
        "1970-01-01 01:00",
        "2099-12-31 00:00",
        "2222-02-22 00:00",
    ],
)
def test_placeholder_dates(cell):
    cells = ("2026-03-02 09:00", cell, "2026-03-02 10:00")
    loaded = load(column(*cells), order="recorded")
    assert (notes(loaded), caveats(loaded)) == ([("placeholder-dates", 3)], {"placeholder_dates": 1})
    assert cell[:10] in loaded.diagnostics[0].message
    assert times(*cells, placeholders="unknown") == ["2026-03-02T09:00:00", None, "2026-03-02T10:00:00"]
    assert load(column(*cells), placeholders="keep").caveats == ()


def test_other_placeholders():
    assert times("2026-03-02", "2020-01-01", placeholders="2020-01-01")[1] is None
    assert times("1772442000", "0", dates="unix", placeholders="unknown")[1] is None
    assert times("2026-03-02T09:00-05:00", "1969-12-31T19:00-05:00", placeholders="unknown")[1] is None
    assert times("2026-03-02", "0000-00-00 00:00:00", placeholders="unknown")[1] is None
    assert notes(load(column("2026-03-02", "0000-00-00"))) == [
        ("placeholder-dates", 3),
        ("untimed-events", 3),
    ]


@pytest.mark.parametrize("cells", [("1970-01-01 00:00", "1970-01-01 05:00"), ("1970-01-01", "1970-01-09")])
def test_a_simulation_from_1970_has_no_placeholders(cells):
    assert load(column(*cells)).caveats == ()


def test_skipped_rows():
    assert caveats(load(HEADER + "1,a,1\n" + ",a,1\n" * 30, bad_rows="skip")) == {"skipped_rows": 30}


def test_activities_that_the_net_lacks():
    loaded = load(HEADER + "1,a,1\n1,Send Fine,2\n2,Send Fine,2\n", net=["a", "send_fine"])
    assert (notes(loaded), caveats(loaded)) == ([("unknown-activity", 3)], {"unknown_activities": 2})
    assert "--rename 'Send Fine=send_fine'" in loaded.diagnostics[0].hints[0]


ACTIVITIES = HEADER + '1,a,1\n1,b,2\n1,"c, d",3\n2,e,never\n'


def test_renaming_merging_and_ignoring():
    loaded = load(ACTIVITIES, rename="a,b=x\nc, d -> a", ignore="e")
    assert labels(loaded) == {"1": ["x", "x", "a"], "2": []}
    assert (notes(loaded), caveats(loaded)) == ([("ignored-events", 5)], {"ignored_events": 1})


def test_mappings_from_python():
    assert labels(load(ACTIVITIES, rename={"c, d": 'x="y"'}, ignore=["a", "e"]))["1"] == ["b", 'x="y"']


def test_a_mapping_that_matches_nothing():
    assert ("unused-mapping", 1) in notes(load(ACTIVITIES, rename="A=x", ignore="e"))


PROM = xes(
    '<classifier name="Who" keys="org:resource"/>',
    '<classifier name="MXML Legacy" keys="concept:name lifecycle:transition"/>',
    trace("1", event("a", "2026-03-02T09:00:00Z", '<string key="lifecycle:transition" value="complete"/>')),
)


def test_the_classifier_that_matches_the_net_is_used():
    loaded = load(PROM, net=["a+complete"])
    assert (labels(loaded), notes(loaded)) == ({"1": ["a+complete"]}, [("chosen-classifier", 1)])
    assert labels(load(PROM, net=["a", "a+complete"])) == {"1": ["a"]}


def test_a_classifier_by_its_name():
    assert labels(load(PROM, activity="MXML Legacy")) == {"1": ["a+complete"]}
    assert "`MXML Legacy`" in refused(PROM, activity="MXML").hints[-1]


def test_without_a_classifier_the_stage_is_suggested():
    loaded = load("case,activity,time,lifecycle\n1,a,1,complete\n", net=["a+complete"])
    assert '--activity "activity+lifecycle"' in loaded.diagnostics[0].hints[0]


def test_bpaf_states_are_stages():
    states = ("Open.Running.InProgress", "Closed.Completed")
    events = (
        event("a", f"2026-03-02T0{n}:00:00Z", f'<string key="lifecycle:state" value="{s}"/>')
        for n, s in enumerate(states)
    )
    assert cases(load(xes(trace("1", *events))).log) == {"1": [("a", "2026-03-02T01:00:00+00:00")]}


@pytest.mark.parametrize(
    ("head", "key", "options"),
    [("", "case:concept:name", {}), ('<classifier name="c" scope="trace" keys="order"/>', "order", {})],
)
def test_events_in_the_log_itself_join_the_case_they_name(head, key, options):
    loose = [
        event(label, None, f'<string key="{key}" value="{case}"/>') for case, label in ("1b", "2c", "2d")
    ]
    loaded = load(
        xes(head, trace("1", event("a")), *loose, event("e"), trace("3", event("f"))), time="none", **options
    )
    assert labels(loaded) == {"1": ["a", "b"], "2": ["c", "d"], "3": ["f"]}
    assert caveats(loaded)["caseless_events"] == 1
