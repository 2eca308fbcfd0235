"""A small net, and ways to read its pictures."""

from fractions import Fraction
from xml.etree import ElementTree

from tpnlang.align.trace import align_trace
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.trace import Event, Trace

HOSTILE = '</text><script>"&\x1b'


def step(name, label, source, target, *bounds):
    return Transition(name, label, Interval(*map(Fraction, bounds)), ((source, 1),), ((target, 1),))


def trace_of(*events):
    return Trace("case", tuple(Event(label, Fraction(time)) for label, time in events))


NET = Net(
    "job",
    (step("a", "A", "p", "q", 1, 4), step("skip", None, "q", "r", 0, 0), step("b", "B", "r", "s", 2, 6)),
    (("p", 1),),
    (("s", 1),),
    unit=Fraction(3600),
)
LATE = trace_of(("A", 2), ("B", 10))


def drawn(draw, net, trace, **options):
    return ElementTree.fromstring(draw(net, trace, align_trace(net, trace), standalone=False, **options))


def with_class(root, name):
    return [element for element in root.iter() if name in element.get("class", "").split()]


def texts(root):
    return [element.text for element in root.iter("text")]
