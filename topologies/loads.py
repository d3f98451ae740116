"""What counters measure: the load of each link direction over time, and the traffic that enters and leaves."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from topologies.cables import IgpLink
from topologies.series import Gaps, Times

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Loads:
    """The rates are in `rate_unit`, and NaN where nothing is known. A short gap has the higher rate beside it."""

    times: Times
    links: tuple[IgpLink, ...]
    # [step, 2 * link + direction], where direction 0 leaves `ends[0]`. Where the two ends disagree, the higher.
    rates: "NDArray[np.float64]"
    # [step, router], in the network's order: all traffic that enters the network there, and all that leaves it.
    entering: "NDArray[np.float64]"
    leaving: "NDArray[np.float64]"
    # They name each link that has no counters, or whose ends disagree.
    notes: tuple[str, ...] = ()
    # Its `unknown` steps are those in which no link has a load.
    gaps: Gaps = field(default_factory=Gaps)
    # The network's, or Mbps if only the file has a unit.
    rate_unit: str | None = None
