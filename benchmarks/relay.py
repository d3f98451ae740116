"""The ceiling for a live lab: processes that only unpack its ants and pass each on to some neighbour.

They have the lab's links, broker, connection, batching and number of ants in flight, and its very messages.
"""

import asyncio
import multiprocessing
import random
from collections import defaultdict

import msgpack
import msgspec

from broker import connection
from broker.embedded import embedded_broker
from broker.scheduling import leave_room, prefer_batches
from broker.topics import Topics
from orchestrator.lab.scenarios.scenario import Scenario
from orchestrator.lab.sim import Simulation

WARM_UP_SECONDS = 2.0


def ants_in_flight(scenario: Scenario) -> list:
    """As they are on `sim` at the fullest moment of the third round."""
    lab, most = Simulation(scenario.network, scenario.settings), []
    lab.run_until(lambda: lab.conductor.rounds >= 2)
    while lab.conductor.rounds < 3:
        lab.run_for(0.001)
        most = max(most, [message for message in lab.in_transit() if message.counted_as == "ant_hops"], key=len)
    return msgspec.to_builtins(most)


async def _relay(address, name, neighbours, ants, ready, hops, index) -> None:
    topics = Topics("relay")
    links = [topics.link(name, neighbour) for neighbour in neighbours]

    def pass_on(arrived) -> None:
        batches = defaultdict(list)
        for ant, topic in zip(arrived, random.choices(links, k=len(arrived)), strict=True):
            batches[topic].append(ant)
        for topic, batch in batches.items():
            link.send(topic, batch)
        hops[index] += len(arrived)

    link = connection.Connection(
        address, [topics.links_into(name)], lambda topic, payload: pass_on(msgpack.unpackb(payload, use_list=False)[1])
    )
    prefer_batches()
    leave_room(len(hops))
    async with link.kept_open(30):
        await asyncio.to_thread(ready.wait)
        pass_on(ants)
        await asyncio.Event().wait()


def _serve(*arguments) -> None:
    connection.run(_relay(*arguments))


async def relayed_hops_per_second(scenario: Scenario, seconds: float) -> float:
    adjacency, ants = scenario.network.adjacency, ants_in_flight(scenario)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["broker.connection", "orchestrator.lab.sim", "orchestrator.api"])
    count = len(adjacency)
    ready, hops = context.Barrier(count + 1), context.RawArray("q", count)
    async with embedded_broker() as address:
        relays = [
            context.Process(target=_serve, args=(address, name, list(links), ants[index::count], ready, hops, index))
            for index, (name, links) in enumerate(adjacency.items())
        ]
        try:
            for relay in relays:
                relay.start()
            await asyncio.to_thread(ready.wait, 120)
            await asyncio.sleep(WARM_UP_SECONDS)
            before = sum(hops)
            await asyncio.sleep(seconds)
            return (sum(hops) - before) / seconds
        finally:
            for relay in relays:
                if relay.pid:
                    relay.kill()
                    relay.join()
