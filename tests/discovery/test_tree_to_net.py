"""The normal form and the fusion rules keep the language and soundness."""

from random import Random

import networkx as nx

from tests.discovery.trees import random_tree, tree_language
from tpnlang.discovery.process_tree import SILENT, ProcessTree, combine, leaf
from tpnlang.discovery.tree_to_net import SINK, SOURCE, named_net, workflow_steps

FIRST, LAST = frozenset([SOURCE]), frozenset([SINK])
LONGEST = 4


def normal(tree):
    return combine(tree.kind, map(normal, tree.children)) if tree.children else tree


def marking_graph(steps):
    graph, waiting = nx.MultiDiGraph(), [FIRST]
    for marking in waiting:
        for step in (step for step in steps if marking.issuperset(step.inputs)):
            rest = marking.difference(step.inputs)
            after = rest.union(step.outputs)
            assert len(after) == len(rest) + len(step.outputs), "the net is not safe"
            waiting += [after] * (after not in graph)
            graph.add_edge(marking, after, step)
    return graph


def net_language(graph):
    seen, waiting = set(), [(FIRST, "")]
    while waiting:
        marking, word = state = waiting.pop()
        if state not in seen and len(word) <= LONGEST:
            seen.add(state)
            for _, after, step in graph.out_edges(marking, keys=True):
                waiting.append((after, word + step.subject.activity if step.role == "activity" else word))
    return {word for marking, word in seen if marking == LAST}


def test_the_net_is_a_sound_workflow_net_with_the_language_of_the_tree():
    for seed in range(400):
        random = Random(seed)
        tree = random_tree(random, "abcde"[: random.randint(1, 5)], silence=0.35)
        steps = workflow_steps(normal(tree))
        graph = marking_graph(steps)
        assert net_language(graph) == tree_language(tree, LONGEST), seed
        assert nx.ancestors(graph, LAST) == set(graph) - {LAST}, seed
        assert {step for _, _, step in graph.edges(keys=True)} == set(steps), seed
        assert not any(SOURCE in step.outputs or SINK in step.inputs for step in steps), seed
        places = {place for step in steps for place in step.inputs + step.outputs}
        assert len(named_net("N", steps).places) == len(places), seed


def test_places_take_a_few_words_that_tell_their_neighbours_apart():
    first, *examinations = map(leaf, ["Take in charge ticket", "examine thoroughly", "examine casually"])
    net = named_net("N", workflow_steps(ProcessTree("sequence", (first, *examinations))))
    assert net.places == ("start", "after_take_charge", "after_examine_thoroughly", "end")


def test_only_the_silent_steps_that_are_needed_stay():
    a, b, c, d, e, f = map(leaf, "abcdef")
    many = combine("choice", [ProcessTree("loop", (d, SILENT)), SILENT])
    tree = combine(
        "sequence", [a, ProcessTree("parallel", (b, ProcessTree("choice", (c, SILENT)))), e, many, f]
    )
    assert [t.name for t in named_net("N", workflow_steps(tree)).transitions] == [*"abc", "skip_c", *"edf"]
