"""Tables for the A* heuristic: which labels can, and which must, still follow a token.

Method. Two backward data-flow analyses over the places, with sets of labels as bit masks.

Why it is right. `possible` is a least fixpoint that ignores what else a transition needs, so it holds too
much. `required` holds only what every transition that could take the token leads to, so it holds too little.

Example. If `p` leads by `a` or `b` to `q`, and `q` by `c` to the end, then `p` has the possible labels
a, b, c and the required label c.

Cost. O(arcs) a round. A net without cycles needs two rounds.
"""

from collections.abc import Callable, Sequence

from tpnlang.model.numbered_net import SILENT, NumberedNet

_LABEL_BITS = 4096
"""Labels beyond this many share bits, which weakens the estimates but keeps them true."""
STUCK = 1 << _LABEL_BITS
"""This bit, among the required labels, says that a token can never leave, so no run can finish."""


class LabelReachability:
    def __init__(self, structure: NumberedNet, usable: Sequence[bool], safe: bool) -> None:
        self._structure = structure
        self._consumers = [[t for t in consumers if usable[t]] for consumers in structure.consumers]
        self._order = self._downstream_first()
        self.label_bits = self._label_bits()
        self._bits = [0 if label == SILENT else self.label_bits[label] for label in structure.label]
        self.possible = self._fixpoint(0, self._possible_after)
        """For each place, the labels that can follow a token on it."""
        self.required = self._fixpoint(2 * STUCK - 1, self._required_after)
        """For each place, the labels that lie on every way to the final marking."""
        self.leads_to = [self._through(t, self.possible) for t in range(len(usable))]
        """For each transition, its own label and those downstream."""
        self.once = self._once() if safe and not structure.testers else 0
        """The labels that no run fires twice."""

    def _downstream_first(self) -> list[int]:
        order, seen = [], set()
        stack = [(place, False) for place in self._structure.initial]
        while stack:
            place, finished = stack.pop()
            if finished:
                order.append(place)
            elif place not in seen:
                seen.add(place)
                stack.append((place, True))
                stack += [(q, False) for t in self._consumers[place] for q, _ in self._structure.outputs[t]]
        return order

    def _label_bits(self) -> list[int]:
        """Gives each label a bit. Where bits must be shared, labels that are close in the net share them."""
        structure = self._structure
        along = (structure.label[t] for place in self._order for t in self._consumers[place])
        labels = dict.fromkeys(label for label in (*along, *structure.label) if label != SILENT)
        bits = [1 << index for index in range(min(len(labels), _LABEL_BITS))]
        ranks = {label: rank for rank, label in enumerate(labels)}
        return [bits[ranks[label] * len(bits) // len(labels)] for label in range(len(labels))]

    def _fixpoint(self, start: int, update: Callable[[int, list[int]], int]) -> list[int]:
        masks, changed = [start] * self._structure.places, True
        while changed:
            changed = False
            for place in self._order:
                if (mask := update(place, masks)) != masks[place]:
                    masks[place], changed = mask, True
        return masks

    def _through(self, transition: int, masks: list[int]) -> int:
        mask = self._bits[transition]
        for place, _ in self._structure.outputs[transition]:
            mask |= masks[place]
        return mask

    def _possible_after(self, place: int, masks: list[int]) -> int:
        mask = 0
        for transition in self._consumers[place]:
            mask |= self._through(transition, masks)
        return mask

    def _required_after(self, place: int, masks: list[int]) -> int:
        final = self._structure.final
        if final is None or place in final:
            return 0
        mask = masks[place]
        for transition in self._consumers[place]:
            mask &= self._through(transition, masks)
        return mask

    def _once(self) -> int:
        """Finds the labels that cannot repeat. In a safe net without tests, only one on a cycle can."""
        structure = self._structure
        if len(structure.labelled) > _LABEL_BITS:
            return 0
        alone = (transitions[0] for transitions in structure.labelled if len(transitions) == 1)
        return sum(
            self._bits[t]
            for t in alone
            if not any(self.possible[q] & self._bits[t] for q, _ in structure.outputs[t])
        )
