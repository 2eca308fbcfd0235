"""Names, durations, pools, warnings and refusals."""

from fractions import Fraction

import pytest

import tpnlang
from tests.cli.running import tpn
from tests.formats.nets.bpmn import (
    boundary,
    catch,
    check,
    file_of,
    flows,
    messages,
    node,
    read_process,
    timer,
    trigger,
)
from tests.formats.nets.reading import refusal
from tests.shared import SHARED, needs_shared
from tpnlang.formats.nets.bpmn.parse_xml import seconds_in
from tpnlang.formats.nets.read import read_nets

ESCALATION = flows("s>A>e t>E>e", boundary("t", "A", timer("PT90M")))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("PT5M", 300),
        (" p1dt1h30m0s\n", 91_800),
        ("P2W", 1_209_600),
        ("PT0,5H", 1800),
        ("PT0.001S", Fraction(1, 1000)),
        ("P0Y0M1D", 86_400),
        ("P0000-00-01T02:00:00", 93_600),
        ("PT0S", 0),
        *((text, None) for text in ("P", "PT", "P1DT", "P1M", "P1Y", "-PT1H", "P1H", f"P{'9' * 99}D")),
    ],
)
def test_durations(text, seconds):
    assert seconds_in(text) == seconds


@pytest.mark.parametrize(
    ("definition", "quoted"),
    [
        ("<timerEventDefinition/>", "`t` is untimed: it has only a name"),
        (timer("${wait}"), "`${wait}`"),
        (timer("P10M"), "`P10M` counts months"),
        (timer("R3/PT1H", "timeCycle"), "`R3/PT1H` is a cycle"),
        (timer("2026-03-02T08:00Z", "timeDate"), "is a date"),
    ],
)
def test_an_untimed_timer_is_quoted_and_bounds_nothing(definition, quoted):
    foreign = read_process(flows("s>A>e t>E>e", boundary("t", "A", definition)))
    [message] = messages(foreign, "untimed-timer")
    assert quoted in message
    assert {t.interval for t in foreign.nets[0].net.transitions} == {tpnlang.Interval()}


def test_names_with_line_breaks_twice_or_not_at_all():
    tasks = [
        node("task", key, name=name)
        for key, name in zip("ABC", ("Pay &#10;bill", "Pay bill", ""), strict=True)
    ]
    foreign = read_process(flows("s>A>B>C>e", *tasks))
    named = [(t.name, t.label) for t in foreign.nets[0].net.transitions]
    assert named == [("Pay bill_1", "Pay bill"), ("Pay bill_2", "Pay bill"), ("C", "C")]
    assert messages(foreign, "guessed") == ["the task `C` has no name, so its id is its label"]


def test_every_refusal_has_its_name_and_line_and_spares_the_other_pools():
    parallel = "<multiInstanceLoopCharacteristics/>" + flows("A>B").replace("\n", "")
    refused = [
        node("complexGateway", "Vote"),
        node("intermediateThrowEvent", "Undo", trigger("compensate")),
        node("adHocSubProcess", "Any", node("task", "Z")),
        node("subProcess", "Each", parallel),
        catch("Both", trigger("message") + trigger("signal")),
    ]
    text = file_of(flows("s>Vote>Undo>Any>Each>Both>e", *refused), flows("s>A>e"))
    foreign = read_nets(text.encode(), "m.bpmn")
    found = [(d.span.line, d.message.split("`")[1]) for d in foreign.diagnostics if d.severity == "error"]
    assert found == list(enumerate(["Vote", "Undo", "Any", "Each", "Both"], 3))
    assert [(each.name, each.net is None) for each in foreign.nets] == [("P0", True), ("P1", False)]


@pytest.mark.parametrize(
    ("process", "words"),
    [
        (flows("s>x>A>x A>B>e"), "gathers more than 16 tokens"),
        (flows("s>p>A>S>e p>B>S", node("subProcess", "S", flows("s1>p1>C p1>D"))), "`S`: it can start again"),
        (flows("s>o " + " ".join(f"o>A{n}" for n in range(9))), "more than 8 optional flows"),
        (flows("s>A") + '<sequenceFlow id="f" sourceRef="A" targetRef="gone"/>', "`gone`"),
        (flows("s>A", boundary("t", "s", timer("PT1H"))), "not attached to a task"),
        (flows("s>t", node("intermediateThrowEvent", "t", "<linkEventDefinition/>")), "no event beside it"),
        (flows("A>B>A"), "nowhere to begin"),
        (flows("s>r>x>A"), "`x`: it follows an event-based gateway"),
    ],
    ids=lambda value: value[-25:],
)
def test_what_cannot_be_mapped_is_refused(process, words):
    foreign = read_process(process)
    assert foreign.nets[0].net is None
    assert any(words in found.message and found.severity == "error" for found in foreign.diagnostics)


TWO_POOLS = file_of(flows("s>Vote>e", node("complexGateway", "Vote")), flows("s>A>e"))


@pytest.mark.parametrize("command", ["check", "analyze", "compile", "simulate"])
def test_a_refused_pool_does_not_stop_the_choice_of_another(command, tmp_path):
    (file := tmp_path / "m.bpmn").write_text(TWO_POOLS, encoding="utf-8")
    choices = (["--net", "P1"], ["--net", "P0"], [])
    assert [tpn(command, file, *flags).returncode for flags in choices] == [0, 2, 2]


@pytest.mark.parametrize(("pool", "code"), [("P1", "left-out"), ("P0", "unsupported-net")])
def test_a_refused_pool_is_only_a_warning_where_another_is_used(pool, code, tmp_path):
    report = check(tmp_path, f'import "m.bpmn"\ntrace one of {pool} {{\n A @ 1\n}}\n', m_bpmn=TWO_POOLS)
    assert [(found.code.name, "`Vote`" in found.message) for found in report.diagnostics] == [(code, True)]


@pytest.mark.parametrize(
    ("process", "words"),
    [
        (flows("s>p>A>S>e p>B>S t>e2", boundary("t", "S", timer("PT1H"))), "`t` can run for several tokens"),
        (
            node(
                "subProcess",
                "S",
                flows("s>A t>e", "<multiInstanceLoopCharacteristics/>", boundary("t", "A", timer("PT1H"))),
            ),
            "`S` runs its instances one after another",
        ),
        (
            flows("s>A>e", node("endEvent", "e", '<terminateEventDefinition terminateMultiInstance="1"/>')),
            "`e` ends only its own instance",
        ),
    ],
    ids=["tokens", "instances", "terminate"],
)
def test_an_inexact_mapping_is_warned_of_by_name(process, words):
    [message] = messages(read_process(process), "left-out")
    assert words in message


def test_what_is_left_out_is_said():
    extras = '<laneSet><lane id="l"/></laneSet><dataObject id="d"/><novelty id="n"/>'
    pools = '<collaboration><participant name="Shop" processRef="P0"/><messageFlow id="m"/></collaboration>'
    foreign = read_nets(file_of(flows("s>A>e", extras), before=pools).encode(), "m.bpmn")
    assert foreign.nets[0].name == "Shop"
    assert messages(foreign, "not-modelled") == [
        "left out of the net: message flows (1), lanes (1) and data (1)"
    ]
    assert "`<novelty>`" in messages(foreign, "left-out")[0]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('<!DOCTYPE d [<!ENTITY a "b">]>' + file_of(ESCALATION), "xml-entity"),
        (file_of("<subProcess>" * 200), "xml-limit"),
        (file_of(ESCALATION)[:-30], "bad-xml"),
        (file_of(""), "bad-net-file"),
    ],
    ids=["entity", "nesting", "cut", "empty"],
)
def test_unusable_files(text, code):
    assert refusal(text, "m.bpmn").code.name == code


def test_subprocesses_nest_as_deeply_as_xml_may():
    inner = flows("A>B")
    for _ in range(95):
        inner = node("subProcess", "S", inner) + boundary("t", "S", trigger("message"))
    assert read_process(inner).nets[0].net.labels


def test_import_and_extends_keep_the_timers_and_point_into_the_file(tmp_path):
    source = 'import "m.bpmn"\nnet Desk extends P1 {\n unit hours\n}\ntrace slow of Desk {\n A @ 2\n}\n'
    report = check(tmp_path, source, m_bpmn=file_of(flows("s>Z>e"), ESCALATION))
    [late] = report.diagnostics
    assert "`A` is 30 min late" in late.message
    assert any(remark.span.file.endswith("m.bpmn") for remark in late.remarks)


@pytest.mark.parametrize(
    ("process", "hidden"),
    [
        (
            flows("s>S>e t>E>e", node("subProcess", "S", flows("A>B")), boundary("t", "S", timer("PT1H"))),
            False,
        ),
        (
            flows(
                "s>A>e t>E m>R",
                boundary("t", "A", timer("PT1H")),
                boundary("m", "A", trigger("message"), "false"),
            ),
            False,
        ),
        (flows("m>A t>E", catch("m", trigger("message")), boundary("t", "A", timer("PT1H"))), True),
    ],
    ids=["sequence", "reminder", "after a message"],
)
def test_only_a_real_wait_is_said_to_hide_a_timer(process, hidden, tmp_path):
    report = check(tmp_path, 'import "m.bpmn"\n', m_bpmn=file_of(process))
    assert [found.code.name for found in report.diagnostics] == (["hidden-deadline"] if hidden else [])


@needs_shared
def test_the_public_diagrams_are_read_but_for_compensation():
    files = sorted((SHARED / "data/bpmn").iterdir())
    refused = [file.name for file in files if not all(n.net for n in read_nets(file.read_bytes(), "m").nets)]
    assert (len(files), refused) == (14, ["miwg_C.6.0.bpmn"])


@needs_shared
def test_all_loan_cases_fit():
    data = SHARED / "data"
    source = f"""import "{data.as_posix()}/bpmn/simod_LoanApp_simplified.bpmn" as Loan
log "{data.as_posix()}/logs/simod_LoanApp_simplified.csv.gz" of Loan {{
}}
"""
    summary = tpnlang.check_text(source).summary
    assert (summary.traces, summary.conforming) == (500, 500)
