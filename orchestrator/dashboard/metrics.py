"""A lab's report in Prometheus's text format."""

from collections.abc import Iterator

from nodeagent.host.prometheus import family
from orchestrator.schema.live import View
from orchestrator.schema.packets import Packets, Radio
from orchestrator.schema.sleep import Sleep


def exposition(view: View) -> str:
    return "".join(_families(view))


def _families(view: View) -> Iterator[str]:
    yield family("info", "What the lab runs.", [({"network": view["network"], "protocol": view["protocol"]}, 1)])
    if "radio" not in view:
        yield _single("power", "Network power; +Inf while a link is overloaded.", view["power"])
        yield _single("spf_power", "What shortest paths would draw.", view["spf_power"])
        if view["phase"] != "joining":
            meaning = "What shortest paths by weight, with ECMP, would draw; +Inf if they overload a link."
            yield _single("igp_power", meaning, view["igp_power"])
    yield _single("converged", "1 if the lab has converged.", view["converged"])
    yield _single("unrouted", "Flows that have no route although one exists.", view["unrouted"])
    yield _single("unreachable", "Flows for which no route exists.", view["unreachable"])
    yield _single("rounds_total", "Ants launched for each flow.", view["rounds"])
    yield _single("route_changes_total", "Changes of a flow's path.", view["route_changes"])
    yield _single("local_repairs_total", "Paths led round a failure at the break.", view["local_repairs"])
    yield _single("neighbours_lost_total", "Adjacencies lost.", view["neighbours_lost"])
    yield _if_known("last_recovery_seconds", "How long flows were last without a route.", view["last_recovery"])
    meaning = "The traffic lost from then until the lab was within capacity again, as rate times seconds."
    yield _if_known("last_recovery_loss", meaning, view["last_recovery_loss"])
    messages = (({"kind": kind}, count) for kind, count in view["messages"].items())
    yield family("messages_total", "Messages and frames, by kind.", messages)
    yield family(
        "router_up", "1 if the router runs.", (({"router": row["name"]}, row["up"]) for row in view["routers"])
    )
    if "packets" in view:
        yield from _packets(view["packets"])
    if "sleep" in view:
        yield from _sleep(view["sleep"])
    if series := view.get("series"):
        meaning = "The energy of the series so far; in Wh if power is in watts."
        yield _single("series_energy_total", meaning, series["energy"])
        meaning = "The same for igp with everything awake."
        yield _single("series_all_awake_energy_total", meaning, series["all_awake_energy"])
    if "limits" in view:
        limits = (({"limit": row["limit"]}, row["met"]) for row in view["limits"])
        yield family("limit_met", "1 if the routers keep to this limit.", limits)
    yield from _radio(view["radio"], view) if "radio" in view else _links(view)


def _links(view: View) -> Iterator[str]:
    links = [({"from": link["from"], "to": link["to"]}, link) for link in view["links"]]
    yield family("link_load", "Load on one direction of a link.", ((ends, link["load"]) for ends, link in links))
    yield family("link_power", "Its power.", ((ends, link["power"]) for ends, link in links))
    yield family("link_up", "1 if it works.", ((ends, link["up"]) for ends, link in links))
    yield family("link_asleep", "1 if it sleeps.", ((ends, link["asleep"]) for ends, link in links))
    if "sleep" in view:
        yield family("link_members", "How many ports it bundles.", ((ends, link["members"]) for ends, link in links))
        awake = ((ends, link["awake_members"]) for ends, link in links)
        yield family("link_awake_members", "Those that can carry traffic.", awake)
        waking = ((ends, link["waking_members"]) for ends, link in links)
        yield family("link_waking_members", "Those that draw power, but carry nothing yet.", waking)


def _sleep(sleep: Sleep) -> Iterator[str]:
    yield _single("links_asleep", "Working links with no member awake.", sleep["links_asleep"])
    yield _single("members_asleep", "Their members, and those of other links, that sleep.", sleep["members_asleep"])
    yield _single("members_waking", "Members that are waking.", sleep["members_waking"])
    yield _single("sleep_changes_total", "Changes of a link's number of awake members.", sleep["changes"])
    meaning = "Rate times seconds, lost on overloaded links or with no route."
    yield _single("traffic_lost_total", meaning, sleep["traffic_lost"])


def _packets(packets: Packets) -> Iterator[str]:
    yield _single("packets_sent_total", "Data packets that sources have sent.", packets["sent"])
    yield _single("packets_delivered_total", "Data packets that have arrived.", packets["delivered"])
    yield _single("packet_hops_total", "Transmissions of data packets.", packets["hops"])
    yield _single("control_transmissions_total", "Transmissions of ants, hellos and signalling.", packets["control"])
    drops = (({"cause": cause}, count) for cause, count in packets["drops"].items())
    yield family("packets_dropped_total", "Data packets lost, by cause.", drops)
    meaning = "Data packets on their way, or waiting for a route or a link."
    yield _single("packets_in_flight", meaning, packets["in_flight"])
    yield _if_known("packet_mean_delay_seconds", "The mean delay of all delivered packets.", packets["mean_delay"])
    yield _if_known("packet_median_delay_seconds", "Its median.", packets["median_delay"])
    yield _if_known("packet_p99_delay_seconds", "Its 99th percentile.", packets["p99_delay"])
    meaning = "The mean change in delay from one packet of a flow to the next."
    yield _if_known("packet_jitter_seconds", meaning, packets["jitter"])


def _radio(radio: Radio, view: View) -> Iterator[str]:
    """Links are only counted: in time every pair of nodes would leave a series of its own behind."""
    yield _single("radio_frames_total", "Frames put on the air.", radio["frames"])
    yield _single("radio_retries_total", "Unicasts that were tried again.", radio["retries"])
    yield _single("radio_collisions_total", "Receptions spoilt by another signal.", radio["collisions"])
    yield _single("radio_failed_unicasts_total", "Unicasts that were given up.", radio["failed_unicasts"])
    pairs = sum(link["up"] for link in view["links"]) // 2
    yield _single("radio_links", "Pairs of nodes that can hear each other.", pairs)


def _single(name: str, meaning: str, value: float | None) -> str:
    return family(name, meaning, [({}, value)])


def _if_known(name: str, meaning: str, value: float | None) -> str:
    return family(name, meaning, [] if value is None else [({}, value)])
