"""State classes a second, beside a plain construction on tuple matrices; and whole analyses."""

import json
import time
from math import inf
from pathlib import Path

from benchmarks.harness import ROOT, TPN, print_table, run_process
from tpnlang.analysis.limits import Limits, WorkMeter
from tpnlang.analysis.timed.firing_domains import FiringDomains
from tpnlang.analysis.timed.marking_table import MarkingTable
from tpnlang.analysis.timed.state_classes import ClassGraph
from tpnlang.api import load_file
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import NumberedNet

Marking = tuple[int, ...]
Matrix = tuple[tuple[float, ...], ...]


def plain(net: Net) -> tuple[int, int]:
    """The classes and edges of a net with whole, closed bounds and no test arcs. A firing takes O(n²)."""
    structure = NumberedNet(net)
    inputs, outputs = structure.inputs, structure.outputs
    bounds = [(-int(i.lower), inf if i.upper is None else int(i.upper)) for i in structure.intervals]

    def enabled(marking: Marking | list[int], among: range | list[int]) -> list[int]:
        return [t for t in among if all(marking[place] >= weight for place, weight in inputs[t])]

    def matrix(now: list[int], kept: dict[int, int], old: Matrix, fired: int) -> Matrix:
        lows = [min(row[kept[t]] for row in old[1:]) if t in kept else bounds[t][0] for t in now]
        highs = [old[kept[t]][fired] if t in kept else bounds[t][1] for t in now]
        rows = [(0, *lows)]
        for t, high in zip(now, highs, strict=True):
            gaps = (
                0
                if t == u
                else min(old[kept[t]][kept[u]], high + low)
                if t in kept and u in kept
                else high + low
                for u, low in zip(now, lows, strict=True)
            )
            rows.append((high, *gaps))
        return tuple(rows)

    everything = range(len(inputs))
    start = tuple(structure.initial.get(place, 0) for place in range(structure.places))
    first = enabled(start, everything)
    queue = [(start, matrix(first, {}, (), 0), first)]
    seen, edges = {queue[0][:2]}, 0
    for marking, domain, now in queue:
        for fired, transition in enumerate(now, 1):
            if any(row[fired] < 0 for row in domain[1:]):
                continue
            tokens = list(marking)
            for place, weight in inputs[transition]:
                tokens[place] -= weight
            kept = {t: now.index(t) + 1 for t in enabled(tokens, now) if t != transition}
            for place, weight in outputs[transition]:
                tokens[place] += weight
            following = enabled(tokens, everything)
            state = tuple(tokens), matrix(following, kept, domain, fired)
            edges += 1
            if state not in seen:
                seen.add(state)
                queue.append((*state, following))
    return len(seen), edges


def ours(net: Net) -> tuple[int, int]:
    graph = ClassGraph(FiringDomains(MarkingTable(NumberedNet(net), WorkMeter(Limits(inf)))))
    return sum(1 for _ in graph.explore()), graph.edges


def rates(file: Path) -> tuple[str, ...]:
    (net,) = (compiled.net for compiled in load_file(file).nets.values())
    counts, seconds = set(), {plain: inf, ours: inf}
    for construct in (plain, ours) * 3:
        begin = time.process_time()
        counts.add(construct(net))
        seconds[construct] = min(seconds[construct], time.process_time() - begin)
    ((classes, edges),) = counts
    speeds = (f"{classes / each:,.0f}" for each in seconds.values())
    return file.name, f"{classes:,}", f"{edges:,}", *speeds, f"{seconds[plain] / seconds[ours]:.1f}"


def whole(file: Path, repeats: int = 3) -> tuple[object, ...]:
    run = run_process([TPN, "analyze", file, "--budget", "inf", "--format", "json"], repeats)
    nets = json.loads(run.output)["nets"]
    counts = (
        ", ".join("-" if n[key] is None else f"{n[key]:,}" for n in nets)
        for key in ("markings", "classes", "edges")
    )
    return file.name, *counts, "yes" if all(net["complete"] for net in nets) else "no", run


def main(data: Path = ROOT.parent / "shared") -> None:
    nets = data / "data/nets"
    header = ["Net", "Classes", "Edges", "Plain, classes a second", "tpn, classes a second", "Ratio"]
    print_table("State classes", header, (rates(nets / f"twina_train{n}.net") for n in (3, 4)))
    models = [*sorted((ROOT / "examples").glob("*.tpn")), *sorted((data / "models").iterdir())]
    rows = [*map(whole, models), whole(nets / "twina_plant.net", repeats=1)]
    print_table("Whole analyses", ["File", "Markings", "Classes", "Edges", "Complete", "tpn analyze"], rows)
