"""The names that a protocol outside antlab can rely on. docs/own-protocol.md lists their stable members."""

from nodeagent.core.control import Reading
from nodeagent.core.flow import Flow
from nodeagent.core.messages import FlowKey, Message, Path
from nodeagent.core.parameters import Parameters
from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol
from nodeagent.core.services import RouterServices as Router
from nodeagent.protocols.anthocnet import AntHocNet
from nodeagent.protocols.antnet import AntNet
from nodeagent.protocols.distances import DistanceVector
from nodeagent.protocols.forager.limits import Forager

__all__ = [
    "AntHocNet",
    "AntNet",
    "DistanceVector",
    "Flow",
    "FlowKey",
    "Forager",
    "Message",
    "Parameters",
    "Path",
    "Phase",
    "Port",
    "Protocol",
    "Reading",
    "Router",
]
