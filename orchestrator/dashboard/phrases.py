"""The words that every text view uses for a report's figures."""

from typing import Any


def amount(value: float | None) -> str:
    """Six significant digits. None is how a report writes an overloaded link's infinite power."""
    return "infinite" if value is None else f"{value:.6g}".replace("e+0", "e").replace("e+", "e")


def title(report: dict[str, Any]) -> str:
    return f"{report['network']}: {report['protocol']} on {report['engine']}, seed {report['seed']}"


def state(report: dict[str, Any]) -> str:
    if report["phase"] != "running":
        return "waiting for routers" if report["phase"] == "joining" else "setting up paths"
    if report["unrouted"]:
        return f"healing, {report['unrouted']} flows without a route"
    if report["paused"]:
        return "paused"
    state = "converged" if report["converged"] else "not converged"
    return f"{state}, {report['steps_left']} steps of the timeline to come" if report["steps_left"] else state


def power(report: dict[str, Any]) -> str:
    unit = f" {report['power_unit']}" if report["power_unit"] and report["power"] is not None else ""
    text = f"{amount(report['power'])}{unit} (spf {amount(report['spf_power'])})"
    if report["power"] is None:
        return f"{text}: a link is overloaded"
    saving = report["saving"]
    if saving is None or abs(saving) < 0.0005:
        return text
    return f"{text}, {abs(saving):.1%} {'below' if saving > 0 else 'above'} spf"


def bound(report: dict[str, Any]) -> str:
    if report["gap"] is None:
        return ""
    return f"{amount(report['lower_bound'])}: the power is at most {max(report['gap'], 0):.1%} above the optimum"


def expectation(row: dict[str, Any]) -> str:
    measured = f" (measured: {amount(row['measured'])})" if isinstance(row["measured"], float) else ""
    return f"{'met' if row['met'] else 'not met'}: {row['text']}{measured}"


def event(row: dict[str, Any]) -> str:
    return f"{row['seconds']:7.1f} s  {row['text']}"


def progress(report: dict[str, Any]) -> str:
    return f"{report['seconds']:7.1f} s  round {report['rounds']:6.1f}  power {power(report)}  {state(report)}"
