"""Several saved runs, set side by side as a sweep's are. Those that differ only in their seed are pooled."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping

from msgspec.structs import asdict

from nodeagent.core.parameters import Value
from orchestrator.experiments.power_traces import axis_of, trace_of
from orchestrator.experiments.summary import curve_of, summarise
from orchestrator.experiments.trials import figures_of
from orchestrator.results.saved.runs import SavedRun
from orchestrator.schema.sweep import Place, Result, Summary
from orchestrator.text.parameters import labelled

_OPTION_NAMES = {"most_rounds": "rounds"}


def side_by_side(runs: Mapping[str, SavedRun]) -> Summary:
    """`runs` are by their folders' names."""
    groups: defaultdict[Hashable, dict[str, SavedRun]] = defaultdict(dict)
    for folder, run in runs.items():
        groups[_problem(run)][folder] = run
    results, traces, seen = list[Result](), [], Counter[tuple[str, str | None]]()
    for group in groups.values():
        first = next(iter(group.values()))
        name, curve = first.report["network"], curve_of(first.scenario.network)
        seen[name, curve] += 1
        network = name if seen[name, curve] == 1 else f"{name} ({next(iter(group))})"
        axis = max(axis_of(run.report) for run in group.values())
        for folder, label in _labels(group).items():
            report = group[folder].report
            place: Place = {
                "folder": folder,
                "network": network,
                "curve": curve,
                "protocol": label,
                "seed": report["seed"],
            }
            results.append({**place, **figures_of(report)})
            traces.append(trace_of(report, axis=axis))
    return {"results": results, "summary": summarise(results, traces)}


def _problem(run: SavedRun) -> Hashable:
    """What runs must share to stand in one panel. A seed may change the flows and a mobile network's movement."""
    network = run.scenario.network
    links = () if network.radio else tuple((link.source, link.target, link.capacity) for link in network.links)
    events = tuple(type(step.event) for step in run.scenario.timeline)
    return run.report["network"], curve_of(network), frozenset(links), len(network.demands), events


def _labels(group: dict[str, SavedRun]) -> dict[str, str]:
    """Each run's protocol, with the settings in which that protocol's runs differ."""
    options = {folder: _options(run) for folder, run in group.items()}
    labels = {}
    for folder, own in options.items():
        peers = [other for other in options.values() if other["protocol"] == own["protocol"]]
        differing = (key for key in own if own[key] is not None and any(other[key] != own[key] for other in peers))
        protocol = labelled(str(own["protocol"]), _differing_parameters(group[folder], group.values()))
        labels[folder] = ", ".join((protocol, *(_worded(key, own[key]) for key in differing)))
    # Runs with the same seed are no independent samples: they are one run twice, or differ in something else.
    repeats = Counter((labels[folder], run.report["seed"]) for folder, run in group.items())
    apart = {label for (label, _), count in repeats.items() if count > 1}
    return {folder: f"{label} ({folder})" if label in apart else label for folder, label in labels.items()}


def _differing_parameters(run: SavedRun, others: Iterable[SavedRun]) -> dict[str, Value]:
    """A run that an older antlab saved names no parameters, and had the defaults."""
    own, protocol = run.report.get("parameters", {}), run.report["protocol"]
    peers = [other for other in others if other.report["protocol"] == protocol]
    chosen = {name for peer in peers for name in peer.scenario.settings.parameters}
    return {
        name: value
        for name, value in own.items()
        if name in chosen and any(peer.report.get("parameters", {}).get(name) != value for peer in peers)
    }


def _options(run: SavedRun) -> dict[str, object]:
    settings = {key: value for key, value in asdict(run.scenario.settings).items() if key not in ("seed", "parameters")}
    return settings | {"duration": run.scenario.duration, "engine": run.report["engine"]}


def _worded(key: str, value: object) -> str:
    name = _OPTION_NAMES.get(key, key).replace("_", " ")
    if isinstance(value, bool):
        return name if value else f"no {name}"
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
