"""A line-to-line or line-to-ground fault: a resistance between two points inside the array."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvmodel.diode import Floats

# The current that a run of groups gives at the voltage across it.
Run = Callable[[Floats], Floats]


class Node(NamedTuple):
    """A point on a string, which counts from 0, with this many bypass-diode groups on its negative side."""

    string: int
    groups_below: int


@dataclass(frozen=True)
class ShortCircuit:
    one_end: Node
    other_end: Node
    ohms: float

    @classmethod
    def to_ground(cls, node: Node, ohms: float) -> "ShortCircuit":
        """The negative pole is taken as grounded. On a floating array, a first ground fault does nothing."""
        return cls(node, Node(node.string, 0), ohms)

    @property
    def strings(self) -> set[int]:
        return {self.one_end.string, self.other_end.string}


def amps_within_string(volts: Floats, bridged: Run, rest: Run, ohms: float, most_volts: float) -> Floats:
    """The resistance is across `bridged`, and `rest` is in series with the two."""

    def surplus(across: Floats) -> Floats:
        return bridged(across) - across / ohms - rest(volts - across)

    return rest(volts - _root(surplus, volts, most_volts))


def amps_across_strings(
    volts: Floats, one: tuple[Run, Run], other: tuple[Run, Run], ohms: float, most_volts: float
) -> Floats:
    """The two strings' total. Each is given as its runs below and above the fault."""

    def other_node(node_volts: Floats) -> tuple[Floats, Floats]:
        fault_amps = one[0](node_volts) - one[1](volts - node_volts)
        return node_volts - fault_amps * ohms, fault_amps

    def surplus(node_volts: Floats) -> Floats:
        other_volts, fault_amps = other_node(node_volts)
        return other[0](other_volts) + fault_amps - other[1](volts - other_volts)

    node_volts = _root(surplus, volts, most_volts)
    return one[1](volts - node_volts) + other[1](volts - other_node(node_volts)[0])


def _root(falling: Run, like: Floats, most_volts: float) -> Floats:
    """Bisect at every terminal voltage at once."""
    middle, reach = np.zeros_like(like), most_volts
    for _ in range(48):
        reach /= 2
        middle = middle + np.where(falling(middle) > 0, reach, -reach)
    return middle
