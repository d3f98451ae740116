"""The words that every text view uses for a report's figures."""

from orchestrator.schema.live import Moment
from orchestrator.schema.packets import Packets, Radio
from orchestrator.schema.report import Event, Expectation, Report, Summary
from orchestrator.schema.sleep import Optics, Sleep
from orchestrator.text.parameters import labelled
from topologies.quantities import MBPS, convert_rate


def amount(value: float | None) -> str:
    """Six significant digits. None is how a report writes an overloaded link's infinite power."""
    return "infinite" if value is None else f"{value:.6g}".replace("e+0", "e").replace("e+", "e")


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"


def volume(traffic: float, rate_unit: str | None) -> str:
    """A rate × seconds, in bits. A network that names no unit counts in Mbps."""
    bits = float(f"{convert_rate(traffic, rate_unit or MBPS, 'bps'):.3g}")
    thousands = sum(bits >= 1000**power for power in range(1, 6))
    return f"{amount(bits / 1000**thousands)} {('', *'kMGTP')[thousands]}b"


def worst_recovery(report: Summary) -> str:
    if (worst := report["worst_recovery"]) is None:
        return ""
    lost = report.get("worst_recovery_loss")
    loss = "" if lost is None else f", with up to {volume(lost, report['rate_unit'])} lost"
    return f"{worst * 1000:.0f} ms at worst{loss}"


def last_recovery(report: Summary) -> str:
    text, lost = duration(last := report["last_recovery"]), report.get("last_recovery_loss")
    if lost is None:
        return text
    text += f", with {volume(lost, report['rate_unit'])} lost"
    if (seconds := report["last_recovery_loss_seconds"]) is None:
        return f"{text}, and an overload left"
    return text if seconds == last else f"{text} until within capacity after {duration(seconds)}"


def protocol(report: Summary) -> str:
    """Its name, with the parameters that are not at their defaults."""
    changed = {name: report["parameters"][name] for name in report.get("changed_parameters", ())}
    return labelled(report["protocol"], changed)


def title(report: Summary) -> str:
    return f"{report['network']}: {protocol(report)} on {report['engine']}, seed {report['seed']}"


def state(report: Summary) -> str:
    if report["phase"] != "running":
        return "waiting for routers" if report["phase"] == "joining" else "setting up paths"
    if "radio" in report:
        # Moving nodes break routes all the time, so such a lab neither heals nor converges.
        state = "on the air, proactive ants paused" if report["paused"] else "on the air"
    else:
        cut_off = f", {several(report['unreachable'], 'flow')} unreachable" if report["unreachable"] else ""
        if report["unrouted"]:
            return f"healing, {several(report['unrouted'], 'flow')} unrouted{cut_off}"
        if report["paused"]:
            return f"paused{cut_off}"
        state = f"{'converged' if report['converged'] else 'not converged'}{cut_off}"
        igp, sleep = report.get("igp"), report.get("sleep")
        if igp and igp["resting"]:
            state = f"at rest{cut_off}, but a long timer is running after which ports may sleep"
        elif igp and igp["converging"] and not (sleep and sleep["members_waking"]):
            state += ", the IGP is following a change"
        elif sleep and sleep["waiting"]:
            state += ", ports waking" if sleep["members_waking"] else ", a port's timer is running"
    return f"{state}, {report['steps_left']} steps of the timeline to come" if report["steps_left"] else state


def power(report: Summary) -> str:
    unit = f" {report['power_unit']}" if report["power_unit"] and report["power"] is not None else ""
    # A lab that an earlier release runs has no `igp` baseline, and one whose routers are joining has none yet.
    has_igp = "igp_power" in report and report["phase"] != "joining"
    igp = f", igp {amount(report['igp_power'])}" if has_igp else ""
    # Where the IGP routes, nobody would run spf.
    spf = "igp" not in report or not has_igp
    baselines = f"spf {amount(report['spf_power'])}{igp}" if spf else igp.removeprefix(", ")
    text = f"{amount(report['power'])}{unit} ({baselines})"
    if report["power"] is None:
        return f"{text}: a link is overloaded"
    if report["unrouted"] and "radio" not in report:
        return f"{text}, without the unrouted flows"
    for baseline, saving in (("spf", report["saving"] if spf else None), ("igp", report.get("igp_saving"))):
        if saving is not None and abs(saving) >= 0.0005:
            text += f", {abs(saving):.1%} {'below' if saving > 0 else 'above'} {baseline}"
    return text


def optics(report: Summary) -> str:
    sleeps = report["asleep"] or ("sleep" in report and report["sleep"]["members_asleep"])
    return optics_savings(shown_optics(report)) if sleeps else ""


def shown_optics(report: Summary) -> Optics:
    """The report's own savings are against spf. Where the IGP routes, those that are shown are against igp."""
    off, on, igp = report.get("power_optics_off"), report.get("power_optics_on"), report.get("igp_power")
    if "igp" not in report or report["igp_saving"] is None or off is None or on is None or not igp:
        return report
    return {"saving_optics_off": 1 - off / igp, "saving_optics_on": 1 - on / igp}


def optics_savings(figures: Optics) -> str:
    """What sleep saves of the whole network's power in both cases, for a report or a plan on real equipment."""
    if (off := figures.get("saving_optics_off")) is None:
        return ""
    return f"{off:z.2%} saved with the sleeping ports' optics off, {figures['saving_optics_on']:z.2%} with them on"


def delivery(packets: Packets) -> str:
    if not packets["sent"]:
        return "none sent yet"
    share = percent(packets["delivery_ratio"])
    return f"{share} delivered ({packets['delivered']} of {packets['sent']}), {packets['in_flight']} in flight"


def delay(packets: Packets) -> str:
    times = {
        "mean": packets["mean_delay"],
        "median": packets.get("median_delay"),
        "p99": packets["p99_delay"],
        "jitter": packets["jitter"],
    }
    return ", ".join(f"{name} {duration(seconds)}" for name, seconds in times.items() if seconds is not None)


def overhead(packets: Packets) -> str:
    ratio = packets["overhead"]
    return "" if ratio is None else f"{ratio:.2f} control transmissions for each delivered packet"


def drops(packets: Packets) -> str:
    causes = sorted(packets["drops"].items(), key=lambda item: -item[1])
    return ", ".join(f"{count} {cause.replace('_', ' ')}" for cause, count in causes)


def channel(radio: Radio) -> str:
    troubles = (
        f"{radio['retries']} retries, {radio['collisions']} collisions, {radio['failed_unicasts']} failed unicasts"
    )
    return f"{radio['frames']} frames, {troubles}"


def paths(report: Summary, flows: int) -> str:
    """How the flows of a mobile network stand at this moment."""
    between, cut_off = report["unrouted"], report["unreachable"]
    text = f"{flows - between - cut_off} of {flows} on a working path"
    return text + (f", {between} between paths" if between else "") + (f", {cut_off} unreachable" if cut_off else "")


def _sleeping_ports(sleep: Sleep) -> str:
    text = f"{sleep['links_asleep']} of {several(sleep['links'], 'link')}"
    text += f", {sleep['members_asleep']} of {sleep['members']} members" * (sleep["members"] > sleep["links"])
    text += f", {sleep['members_waking']} waking" * bool(sleep["members_waking"])
    return f"{text}, after {several(sleep['changes'], 'change')}"


def asleep(report: Report | Moment) -> str:
    if "sleep" in report:
        drained = report["igp"]["drained"] if "igp" in report else 0
        return _sleeping_ports(report["sleep"]) + f"; {several(drained, 'link')} drained but awake" * bool(drained)
    switches = sum(router["asleep"] for router in report["routers"])
    text = f"{report['asleep']} of {len(report['links'])} link directions" if report["asleep"] else ""
    return f"{text}, and {switches} of {len(report['routers'])} switches" if switches else text


def bound(report: Summary) -> str:
    if report["gap"] is None:
        return ""
    # A gap below 0, by more than rounding, would be a fault in the bound or in the power. It must show.
    if report["gap"] < -1e-9:
        return f"{amount(report['lower_bound'])}: the power is {-100 * report['gap']:.2g}% BELOW it, which is a fault"
    awake = " with every port awake" if report.get("equipment") else ""
    return f"{amount(report['lower_bound'])}: the power is at most {report['gap']:z.1%} above the optimum{awake}"


def expectation(row: Expectation) -> str:
    measured = f" (measured: {amount(row['measured'])})" if isinstance(row["measured"], float) else ""
    return f"{'met' if row['met'] else 'not met'}: {row['text']}{measured}"


def event(row: Event) -> str:
    return f"{row['seconds']:7.1f} s  {row['text']}"


def progress(report: Summary) -> str:
    if packets := report.get("packets"):
        figures = f"delivered {percent(packets['delivery_ratio']):>6} of {packets['sent']:<6}"
        figures += f"  delay {duration(packets['mean_delay']):>7}, median {duration(packets['median_delay']):>7}"
        figures += "" if "radio" in report else f"  power {power(report)}"
        return f"{report['seconds']:7.1f} s  {figures}  {state(report)}"
    rounds = f"  round {report['rounds']:6.1f}" * ("igp" not in report)
    return f"{report['seconds']:7.1f} s{rounds}  power {power(report)}  {state(report)}"
