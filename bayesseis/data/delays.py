"""Teleseismic delays and splitting times, as they are read and as they are fitted."""

from dataclasses import dataclass
from typing import Any

from bayesseis._types import Bools, Floats, Ints

DELAY, SPLIT, PUBLISHED, P_DELAY = KINDS = ("delay", "split", "published split", "P delay")


@dataclass(frozen=True, eq=False)
class Times:
    """Each datum is `along` times the delay of the wave polarised along the axis, plus `across` times the other's.

    So a splitting time, positive where the axis is the fast direction, has -1 and 1. A P delay has two halves.
    """

    observed: Floats  # s, less the crust's share
    sigma: Floats  # as stated
    weight: Floats  # from 0 to 1; it divides the error
    along: Floats
    across: Floats
    kind: Ints  # in KINDS
    ray: Ints
    station: Ints
    group: Ints  # those of one group share an unknown constant; -1 for none

    @property
    def whole(self) -> Floats:
        """1 for a delay, and 0 for a splitting time."""
        return self.along + self.across

    @property
    def is_p(self) -> Bools:
        return self.kind == KINDS.index(P_DELAY)

    def __getitem__(self, chosen: Any) -> "Times":
        return Times(*(values[chosen] for values in vars(self).values()))
