"""The names that a protocol outside antlab can rely on. docs/own-protocol.md lists their stable members."""

from nodeagent.flows import Flow
from nodeagent.messages import FlowKey, Message, Path
from nodeagent.port import Port
from nodeagent.protocol import Protocol
from nodeagent.protocols.distances import DistanceVector
from nodeagent.router import Router

__all__ = ["DistanceVector", "Flow", "FlowKey", "Message", "Path", "Port", "Protocol", "Router"]
