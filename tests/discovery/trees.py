"""Random process trees, and their languages by a method that shares nothing with the nets."""

from tpnlang.discovery.process_tree import SILENT, ProcessTree, leaf


def random_tree(random, activities, silence=0.2):
    """Not in the normal form."""
    if len(activities) == 1:
        tree = leaf(activities[0])
    else:
        kind = random.choice(["sequence", "sequence", "choice", "parallel", "loop"])
        cut = random.randrange(1, len(activities))
        tree = ProcessTree(
            kind, tuple(random_tree(random, a, silence) for a in (activities[:cut], activities[cut:]))
        )
    while random.random() < silence:
        tree = ProcessTree(random.choice(["choice", "loop"]), tuple(random.sample([tree, SILENT], 2)))
    return tree


def tree_language(tree, longest):
    """For activities of one letter."""
    if not tree.children:
        return {tree.activity}
    words, *others = (tree_language(child, longest) for child in tree.children)

    def joined(left, right, join=lambda a, b: [a + b]):
        return {word for a in left for b in right if len(a + b) <= longest for word in join(a, b)}

    for other in others:
        if tree.kind == "choice":
            words |= other
        elif tree.kind == "loop":
            again = joined(other, words)
            while more := joined(words, again) - words:
                words |= more
        else:
            words = joined(words, other) if tree.kind == "sequence" else joined(words, other, shuffles)
    return words


def shuffles(a, b):
    if not a or not b:
        return [a + b]
    return [a[0] + rest for rest in shuffles(a[1:], b)] + [b[0] + rest for rest in shuffles(a, b[1:])]


def show(tree):
    """Such as `>(a, x(b, -))`, with branches sorted."""
    if not tree.children:
        return tree.activity or "-"
    order = sorted if tree.kind in ("choice", "parallel") else list
    sign = {"sequence": ">", "choice": "x", "parallel": "+", "loop": "*"}[tree.kind]
    return f"{sign}({', '.join(order(map(show, tree.children)))})"
