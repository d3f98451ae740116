"""The constants of AntHocNet's papers."""

from typing import Annotated

from msgspec import Meta

from nodeagent.core.parameters import Parameters, Positive, Share

_Exponent = Annotated[float, Meta(ge=0, le=1000)]


class AntHocNetParameters(Parameters):
    """The exponents are those of Ducatelle's thesis."""

    data_exponent: Annotated[_Exponent, "β of equation 7 for data. A smaller one spreads packets more."] = 20.0
    reactive_exponent: Annotated[_Exponent, "β for the ants that set a path up or repair it."] = 20.0
    proactive_exponent: Annotated[_Exponent, "β for the ants that look for a better path."] = 20.0
    hop_seconds: Annotated[float, Meta(ge=1e-6, le=10), "T_hop of equation 8: the time of an unloaded hop."] = 0.003
    memory: Annotated[Share, "γ of equation 9: the weight of the old pheromone when an ant returns."] = 0.7
    proactive_seconds: Annotated[Positive, "The time between a session's proactive ants."] = 2.0
    repair_broadcasts: Annotated[int, Meta(ge=1, le=255), "How often a repair ant may be broadcast."] = 2
    repair_path_delays: Annotated[Positive, "A repair is awaited for this many times the path's delay."] = 5.0
