"""What real routers draw: a large fixed power, a few watts for each port, and a little for each bit."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Amount = Annotated[float, Meta(ge=0, le=1e9)]
Origin = Literal["user", "measured", "datasheet", "assumed"]


class Speed(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """What a port of one speed draws, and its optic. None leaves it to the model's other figures."""

    gbps: float
    port_watts: Amount | None = None
    port_origin: Origin = "user"
    optic_watts: Amount | None = None
    optic_origin: Origin = "user"
    # The kind of optic that the figure is for, if that is known.
    optic: str = ""


class Equipment(Struct, frozen=True, forbid_unknown_fields=True):
    """One model of router. A member of a link has a port and an optic at each of its two ends."""

    chassis_watts: Amount = 0.0
    port_watts: Amount = 0.0
    # It is drawn while the port sleeps too, unless `optics_sleep`.
    optic_watts: Amount = 0.0
    optics_sleep: bool = False
    # These two are spent at each end of a link direction, and so twice in a hop.
    picojoules_per_bit: Amount = 0.0
    nanojoules_per_packet: Amount = 0.0
    packet_bytes: Annotated[float, Meta(ge=1, le=1e6)] = 1000.0
    # From waking a member until it carries traffic.
    wake_seconds: Annotated[float, Meta(ge=0, le=86_400)] = 5.0
    # From the slowest. A port takes the figures of the first that can carry it.
    speeds: tuple[Speed, ...] = ()

    @property
    def joules_per_bit(self) -> float:
        """At one end of a link direction, with the bit's share of its packet's energy."""
        return self.picojoules_per_bit * 1e-12 + self.nanojoules_per_packet * 1e-9 / (8 * self.packet_bytes)


class Inventory(Struct, frozen=True, forbid_unknown_fields=True):
    """Which equipment each router of a network has. `name` is what `--equipment` was given."""

    name: str
    models: dict[str, Equipment]
    # Router → its model. A router that is not listed has the `default` one.
    routers: dict[str, str] = {}
    default: str | None = None
    # False where the network's capacities have no unit, and so say nothing of its ports.
    by_speed: bool = True

    def of(self, router: str) -> Equipment:
        return self.models[self.routers.get(router) or self.default or ""]
