"""Labs of packets on `sim`."""

from msgspec.structs import replace

from nodeagent.messages import Packet, Undelivered
from topologies.manet import placed
from topologies.model import Demand, Network, Node, Radio


def radio_network(places, demands=(), moves=None, **radio):
    """`places` is name → (x, y), and `moves` name → its moves. The range is 300 m."""
    nodes = tuple(Node(name, place, tuple((moves or {}).get(name, ()))) for name, place in places.items())
    network = placed(Network("test", nodes, (), radio=Radio(**radio)), 1)
    return replace(network, demands=tuple(Demand(*demand) for demand in demands))


def row_of(names, spacing=250):
    return {name: (index * spacing, 0) for index, name in enumerate(names)}


def overhear(lab):
    """A list that gains (time, sender, neighbour, message) for all that the routers send from now on."""
    heard = []
    for router in lab.routers.values():

        def drain(router=router, original=router.drain):
            outgoing = original()
            heard.extend((lab.seconds, router.name, *item) for item in outgoing)
            return outgoing

        router.drain = drain
    return heard


def assert_accounted(lab):
    """The report's `in_flight` is what is left over, so count those packets where they really are."""
    packets = lab.report()["packets"]
    moving = [message.body if isinstance(message, Undelivered) else message for message in lab.in_transit()]
    found = sum(isinstance(message, Packet) for message in moving)
    found += sum(router.packets.held for router in lab.routers.values())
    assert packets["sent"] == packets["delivered"] + sum(packets["drops"].values()) + found
    assert packets["in_flight"] == found
    return packets
