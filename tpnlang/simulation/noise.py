"""Disturbing a valid run into a trace, and counting what that put in."""

from fractions import Fraction
from random import Random
from typing import NamedTuple

from tpnlang.model.causal_process import unfold
from tpnlang.model.trace import Event, Trace
from tpnlang.simulation.dates import starting_at
from tpnlang.simulation.walk import Walker


class Noise(NamedTuple):
    """The chance of each disturbance, for each event."""

    stamp: float = 0
    delay: float = 0
    label: float = 0
    size: Fraction | None = None
    """The largest stamp or delay error; None for the net's median bound."""


class Simulated(NamedTuple):
    trace: Trace
    stamp_noise: Fraction
    delay_noise: Fraction
    edits: int
    """Events dropped or added."""


def simulate(walker: Walker, noise: Noise, random: Random, name: str, case: int = 0) -> Simulated:
    sequence, valid, attributes, start = walker.run(random, case)
    net = walker.structure.net
    steps = max(1, int((noise.size or walker.typical) / walker.step))

    def error(chance: float, room: Fraction) -> Fraction:
        """A random error, or 0. It is negative only where that leaves `room` at 0 or more."""
        if not chance or random.random() >= chance:
            return Fraction(0)
        size = random.randint(1, steps) * min(walker.step, noise.size or walker.step)
        return -size if random.random() < 0.5 and size <= room else size

    times, events = [valid[0]], []
    stamp_noise, delay_noise, edits = Fraction(0), Fraction(0), 0
    for node, parents in enumerate(unfold(walker.structure, sequence).parents[1:], 1):
        label, flow = net.transitions[sequence[node - 1]].label, valid[node] - max(valid[p] for p in parents)
        delay = Fraction(0) if label is None else error(noise.delay, flow)
        times.append(max(times[parent] for parent in parents) + flow + delay)
        if label is None:
            continue
        stamp = error(noise.stamp, times[node])
        stamp_noise, delay_noise = stamp_noise + abs(stamp), delay_noise + abs(delay)
        events.append(Event(label, times[node] + stamp))
        if noise.label and random.random() < noise.label:
            edits += 1
            if random.random() < 0.5:
                events.pop()
            else:
                events.append(Event(random.choice(net.labels), times[node]))
    trace = starting_at(Trace(name, tuple(events), attributes=attributes), start)
    return Simulated(trace, stamp_noise, delay_noise, edits)
