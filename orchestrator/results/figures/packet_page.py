"""What the page of a run says about its packets."""

from orchestrator.results.figures.markup import Html, table
from orchestrator.schema.report import Report


def headline(report: Report) -> list[tuple[str, str, str]]:
    """Each figure's name, value and note."""
    packets = report["packets"]
    overhead = "–" if packets["overhead"] is None else f"{packets['overhead']:,.2f}"
    # A run that the first release saved has no median.
    median = _ms(packets.get("median_delay"), " ms")
    return [
        ("Delivered", _share(packets["delivery_ratio"]), f"{packets['delivered']:,} of {packets['sent']:,} packets"),
        (
            "Mean delay",
            _ms(packets["mean_delay"], " ms"),
            f"median: {median}; 99th percentile: {_ms(packets['p99_delay'], ' ms')}",
        ),
        ("Jitter", _ms(packets["jitter"], " ms"), "from packet to packet"),
        ("Overhead", overhead, "control transmissions per delivered packet"),
    ]


def drops(report: Report) -> Html:
    packets = report["packets"]
    causes = [(cause.replace("_", " "), count) for cause, count in packets["drops"].items()]
    causes.sort(key=lambda row: -row[1])
    causes += [("still on their way at the end", packets["in_flight"])] * bool(packets["in_flight"])
    rows = [(cause, f"{count:,}", _share(count / max(packets["sent"], 1))) for cause, count in causes]
    return table("Packets not delivered", ("Cause", ">Packets", ">Of those sent"), rows)


def flows(report: Report) -> Html:
    tallies = [(f"{flow['from']} → {flow['to']}", flow["packets"]) for flow in report["flows"]]
    tallies.sort(key=lambda row: (row[1]["delivery_ratio"] or 0, -(row[1]["mean_delay"] or 0)))
    rows = [
        (
            name,
            f"{own['sent']:,}",
            _share(own["delivery_ratio"]),
            *map(_ms, (own["mean_delay"], own.get("median_delay"), own["jitter"])),
        )
        for name, own in tallies
        if own["sent"]
    ]
    headings = ("Flow", ">Sent", ">Delivered", ">Mean delay (ms)", ">Median delay (ms)", ">Jitter (ms)")
    return table("Flows, worst served first", headings, rows, "flows.csv")


def radio(report: Report) -> str:
    channel = report["radio"]
    counts = (
        f"{channel[key]:,} {key.replace('_', ' ')}" for key in ("frames", "retries", "collisions", "failed_unicasts")
    )
    return f"Radio: {channel['range']:g} m and {channel['bitrate'] / 1e6:g} Mbit/s; {', '.join(counts)}."


def _share(ratio: float | None) -> str:
    if ratio is None:
        return "–"
    # Rounding must not turn a ratio just under 100% into 100%.
    return "<0.1%" if 0 < ratio < 0.0005 else ">99.9%" if 0.9995 <= ratio < 1 else f"{ratio:.1%}"


def _ms(seconds: float | None, unit: str = "") -> str:
    return "–" if seconds is None else f"{seconds * 1000:,.2f}{unit}"
