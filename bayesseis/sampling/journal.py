"""What a sampler has done so far, from which it can go on to the same last bit."""

from dataclasses import dataclass, field
from typing import Any

from bayesseis._types import Floats


@dataclass(eq=False)
class Journal:
    """All that steers a run follows from its kept draws. So it resumes by reading those again, in place of stepping."""

    rows: list[Floats] = field(default_factory=list)  # (ensemble, walker, coordinate and density)
    states: list[dict[str, Any]] = field(default_factory=list)  # of each ensemble after the last row, fit for JSON
