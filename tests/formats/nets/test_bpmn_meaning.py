"""Which cases a diagram admits."""

import pytest

from tests.formats.nets.bpmn import (
    boundary,
    catch,
    flows,
    messages,
    node,
    read_process,
    timer,
    trigger,
    verdict,
)
from tests.formats.nets.bpmn_drawings import Drawing
from tests.formats.nets.bpmn_games import BpmnGame, NetGame, difference
from tpnlang.formats.nets.read import read_nets

FOUR = timer("PT4H")
CONDITION = '<sequenceFlow id="{0}{1}" sourceRef="{0}" targetRef="{1}"><conditionExpression/></sequenceFlow>'


def sub(paths, *elements, **attributes):
    return node("subProcess", "S", flows(paths, *elements), **attributes)


def handler(paths, start, interrupting):
    event = node("startEvent", "s9", start, isInterrupting=interrupting)
    return node("subProcess", "H", flows(paths, event), triggeredByEvent="true")


def guarded(activity, event=FOUR, interrupting="true"):
    return flows("s>S>C>e t>E>e2", activity, boundary("t", "S", event, interrupting))


def marked(marker, inside="", **attributes):
    return node("task", "S", node(marker, "m", inside, **attributes))


def instances(paths, inside="", **attributes):
    marker = node("multiInstanceLoopCharacteristics", "m", inside, **attributes)
    return flows("s>A>S>C>e", sub(paths, marker, catch("t", FOUR)))


def link(tag, key, inside=""):
    definition = f'<linkEventDefinition id="d{key}" name="">{inside}</linkEventDefinition>'
    return node(f"intermediate{tag}Event", key, definition)


TIMERS = {
    "in the flow": (
        flows("s>A>t>B>e", catch("t", FOUR)),
        {"A@1 B@5": "fits", "A@1 B@99": "fits", "A@1 B@3": 2},
    ),
    "on a task": (
        guarded(node("task", "S")),
        {"S@4 C@9": "fits", "S@6 C@9": -2, "E@4": "fits", "E@99": "fits", "E@1": 3, "S@1 E@5": "edits"},
    ),
    "in a race": (
        flows("s>A>r>B>e r>t>E>e", catch("t", FOUR)),
        {"A@1 B@5": "fits", "A@1 B@7": -2, "A@1 E@5": "fits", "A@1 E@9": "fits", "A@1 E@4": 1},
    ),
    "on parallel steps": (
        guarded(sub("s1>p>A>p2>e1 p>B>p2")),
        {"A@3 B@4 C@9": "fits", "A@3 B@6 C@9": -2, "A@3 E@4": "fits", "A@1 E@2": 2, "A@1 B@2 E@5": "edits"},
    ),
    "on a sequence": (
        guarded(sub("s1>A>B>e1")),
        {"A@3 B@4 C@9": "fits", "A@3 B@6 C@9": -2, "A@3 E@4": "fits", "A@1 E@2": 2, "A@1 B@2 E@5": "edits"},
    ),
    "on a loop": (
        guarded(marked("standardLoopCharacteristics")),
        {"S@2 S@4 C@9": "fits", "S@3 S@6 C@9": -2, "S@3 E@4": "fits", "S@1 E@3": 1},
    ),
    "that does not interrupt": (
        guarded(node("task", "S"), interrupting="false"),
        {"S@4 C@9": "fits", "S@6 C@9": -2, "E@4 S@50 C@51": "fits", "E@3 S@50 C@51": 1},
    ),
    "of an event subprocess": (
        flows("s>A>B>e", handler("s9>E>e9", FOUR, "true")),
        {"A@1 B@4": "fits", "A@3 B@6": -2, "A@1 E@4": "fits", "A@1 E@3": 1},
    ),
    "for each of two tokens": (
        flows("s>p>A>t>E>e p>B>t", catch("t", FOUR)),
        {"A@1 B@2 E@5 E@6": "fits", "A@1 B@2 E@5 E@5": 1, "A@1 B@2 E@4 E@9": 1},
    ),
    "on a task for each of two tokens": (
        flows("s>p>A>S>e p>B>S t>E>e2", boundary("t", "S", FOUR)),
        {"A@1 B@2 E@5 E@6": "fits", "A@1 B@2 S@5 S@6": "fits", "A@1 B@2 E@5 E@5": 1},
    ),
    "in parallel instances": (
        instances("s1>t>B>e1", "<loopDataInputRef/>"),
        {"A@1 B@5 B@5 B@6 C@7": "fits", "A@1 C@1": "fits", "A@1 B@4 B@9 C@9": 1},
    ),
    "after each of two parallel instances": (
        instances("s1>B>t>e1", "<loopCardinality>2</loopCardinality>"),
        {"A@1 B@2 B@3 C@7": "fits", "A@1 B@2 B@3 C@6": 1, "A@1 B@2 C@9": "edits", "A@1 C@9": "edits"},
    ),
    "in sequential instances": (
        instances("s1>t>B>e1", isSequential="true"),
        {"A@1 B@5 B@9 C@9": "fits", "A@1 B@5 B@8 C@99": 1},
    ),
}
ERROR = node("endEvent", "e5", trigger("error", "bad"))
ESCALATION = node("intermediateThrowEvent", "t5", trigger("escalation"))
LINK = '<linkEventDefinition name="on"/>'
TERMINATE_ALL = '<terminateEventDefinition xmlns:flowable="urn:f" flowable:terminateAll="true"/>'
STRUCTURES = {
    "implicit split and merge": (flows("s>A>B>D>e A>C>D"), ["A C B D D", "A B D C D"], ["A B C D"]),
    "several starts and ends": (flows("s>A>e s2>B>e2"), ["A", "B"], ["A B", ""]),
    "no start or end": (flows("A>B C"), ["A C B", "C A B"], ["A B"]),
    "parallel ends": (flows("s>x>A>e x>p>B>e p>C>e2"), ["A", "B C", "C B"], ["B", "A C"]),
    "terminate": (
        flows("s>p>A>e5 p>B>C>e", node("endEvent", "e5", trigger("terminate"))),
        ["A", "B A", "B C A"],
        ["A B", "B C"],
    ),
    "terminate by choice": (
        flows("s>p>A>x>e5 x>D>e p>B>e", node("endEvent", "e5", trigger("terminate"))),
        ["A", "B A", "A B D"],
        ["A B"],
    ),
    "subprocess with two ends": (flows("s>S>C>e", sub("s1>p>A>e1 p>B>e2")), ["B A C"], ["A C B", "A C"]),
    "error": (guarded(sub("s1>A>x>B>e1 x>e5", ERROR), trigger("error")), ["A B C", "A E", "E"], ["A B E"]),
    "error that a nearer event catches": (
        guarded(sub("s1>A>e5 b>e1", ERROR, boundary("b", "A", trigger("error"))), trigger("error")),
        ["A E", "C"],
        ["E"],
    ),
    "two catchers of one error": (
        flows(
            "s>S>C>e b>D>e t>E>e",
            sub("s1>p>A>e5 p>B", ERROR),
            *(boundary(key, "S", trigger("error")) for key in "bt"),
        ),
        ["A D", "A E", "B A D", "B A E"],
        ["A D E", "A B C"],
    ),
    "terminate all": (
        flows("s>p>S>C>e p>B>e", sub("s1>A>e5", node("endEvent", "e5", TERMINATE_ALL))),
        ["A", "B A"],
        ["A B", "B A C"],
    ),
    "task that no flow enters": (flows("s>A>B>e C>e"), ["A C B", "C A B"], ["A B", "C"]),
    "links by source and target": (
        flows(
            "s>A>t1 t2>B>t3 t4>C>e",
            link("Throw", "t1", "<target>tns:dt2</target>"),
            link("Catch", "t2"),
            link("Throw", "t3"),
            link("Catch", "t4", "<source>dt3</source>"),
        ),
        ["A B C"],
        ["A C", "A B B C"],
    ),
    "another error": (guarded(sub("s1>A>e5", ERROR), trigger("error", "worse")), ["A", "E"], ["A C", "A E"]),
    "escalation": (
        guarded(sub("s1>A>t5>B>e1", ESCALATION), trigger("escalation"), "false"),
        ["A E B C", "A B C E"],
        ["A B C", "E A B C"],
    ),
    "reminders": (
        guarded(node("task", "S"), timer("R/P1D", "timeCycle"), "false"),
        ["S C", "E E S C", "E S C E E"],
        ["E"],
    ),
    "message handler": (
        flows("s>A>e", handler("s9>E>e9", trigger("message"), "false")),
        ["A", "E E A E"],
        ["E"],
    ),
    "inclusive": (flows("s>o>A>o2>C>e o>B>o2"), ["A C", "B C", "B A C"], ["C", "A C B", "A C B C"]),
    "inclusive default": (
        flows("s>o>A>o2>e o>B>o2", node("inclusiveGateway", "o", default="o_B")),
        ["A", "B"],
        ["A B"],
    ),
    "conditional flows": (
        flows("s>A>D B C", node("task", "A", default="A_D"), *(CONDITION.format("A", to) for to in "BC")),
        ["A B", "A C B", "A D"],
        ["A", "A B D"],
    ),
    "link": (
        flows("s>A>t1 t2>B>e", node("intermediateThrowEvent", "t1", LINK), catch("t2", LINK)),
        ["A B"],
        ["A", "B A"],
    ),
    "loop": (flows("s>S>e", marked("standardLoopCharacteristics")), ["S", "S S S"], [""]),
    "while": (flows("s>S>e", marked("standardLoopCharacteristics", testBefore="true")), ["", "S S"], []),
    "three instances": (
        flows("s>S>e", marked("multiInstanceLoopCharacteristics", "<loopCardinality>3</loopCardinality>")),
        ["S S S"],
        ["S S", "S S S S"],
    ),
    "call and collapsed subprocess": (
        flows("s>A>B>e", node("callActivity", "A"), node("subProcess", "B")),
        ["A B"],
        ["A"],
    ),
}


@pytest.mark.parametrize(("process", "expected"), TIMERS.values(), ids=TIMERS)
def test_a_timer(process, expected):
    assert {events: verdict(process, events) for events in expected} == expected


@pytest.mark.parametrize(("process", "fitting", "others"), STRUCTURES.values(), ids=STRUCTURES)
def test_the_order_of_tasks(process, fitting, others):
    assert [events for events in fitting + others if verdict(process, events) == "fits"] == fitting


@pytest.mark.parametrize("kind", ["error", "escalation"])
@pytest.mark.parametrize(("caught", "fits"), [("any", True), ("same", True), ("other", False)])
def test_a_catcher_with_no_code_or_the_same_one_catches(kind, caught, fits):
    codes = {"thrown": "X", "same": "X", "other": "Y", "any": ""}
    before = "".join(node(kind, key, **{f"{kind}Code": code}) for key, code in codes.items())
    inner = sub("s1>A>e5", node("endEvent", "e5", trigger(kind, "thrown")))
    assert (verdict(guarded(inner, trigger(kind, caught)), "A E", before) == "fits") == fits


def test_gateways_neither_hide_a_deadline_nor_invent_one():
    process = flows("s>A>x>p>B>p2>x2>S>e p>C>p2 x>x2 t>e2", boundary("t", "S", FOUR))
    assert verdict(process, "A@1 S@6") == -1
    assert verdict(process, "A@1 B@2 C@50 S@54") == "fits"
    assert verdict(process, "A@1 B@2 C@50 S@56") == -2


def test_many_parallel_branches_cost_little():
    foreign = read_process(flows("s>p p2>e " + " ".join(f"p>A{n}>B{n}>p2" for n in range(40))))
    assert foreign.diagnostics == ()
    assert len(foreign.nets[0].net.transitions) == 80


def test_random_diagrams_admit_the_timed_traces_of_a_naive_token_game():
    compared = 0
    for seed in range(80):
        drawing = Drawing(seed)
        foreign = read_nets(drawing.xml().encode(), "m.bpmn")
        if len(drawing.nodes) <= 20 and not messages(foreign, "left-out"):
            compared += 1
            assert difference(BpmnGame(drawing), NetGame(foreign.nets[0].net), effort=60) is None, seed
    assert compared > 40
