"""A lab's data plane, as text for people."""

from orchestrator.schema.packets import DataPlane
from orchestrator.schema.report import Flow, Report
from orchestrator.text.phrases import amount

_PREFIXES = (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3))
NO_DELAYS = "this kernel has no netem, so the delay holds the ants back but not real packets"
ONE_VETH = "FRR routes, and a bundle is no bond but one veth pair, shaped to the rate of its awake members"


def bit_rate(bits_per_second: float) -> str:
    prefix, size = next(((prefix, size) for prefix, size in _PREFIXES if bits_per_second >= size), ("", 1))
    return f"{bits_per_second / size:.3g} {prefix}bit/s"


def scale(dataplane: DataPlane) -> str:
    delays = "" if dataplane["delays"] else ", and links add no delay, as this kernel has no netem"
    return f"a rate of 1 is {bit_rate(dataplane['bits_per_unit'])} on the wire{delays}"


def lines(report: Report) -> list[str]:
    """The scale, the real flows, and the kernel's rate beside the model's load on the links where it is highest."""
    dataplane = report["dataplane"]
    real = [f"{flow['from']} → {flow['to']} at {amount(flow['measured'])}" for flow in _largest(report["flows"])]
    links = [(link, kernel["rate"]) for link in report["links"] if (kernel := link["kernel"]) and kernel["rate"]]
    busiest = sorted(links, key=lambda pair: -pair[1])[:3]
    more = f" and {dataplane['flows'] - len(real)} more" * (dataplane["flows"] > len(real))
    flows = f"measured at the sources: {', '.join(real)}{more}" if real else "no program is sending enough to be a flow"
    is_frr = dataplane["kind"] == "frr"
    whole = "with the injected flows" if is_frr else "in the model"
    return [
        scale(dataplane),
        ONE_VETH if is_frr else flows,
        *(
            f"{link['from']} → {link['to']} carries {rate:.3g} in the kernel, and {amount(link['load'])} {whole}"
            for link, rate in busiest
        ),
    ]


def _largest(flows: list[Flow]) -> list[Flow]:
    return sorted((flow for flow in flows if flow["measured"]), key=lambda flow: -flow["measured"])[:3]
