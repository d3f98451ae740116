"""The options of each planner. Every `antlab` command imports this, so it must import nothing heavy."""

from pathlib import Path
from typing import Annotated, Literal

from orchestrator.model.options import FORMAT, Option, Options
from orchestrator.planning.diagnosis.model import Model

_LIMITS, _WORTH, _PROBING = "Limits", "What the saving is worth", "Probing a live lab"
_ROUTERS = "Your routers"


class BoundOptions(Options):
    """Of `antlab bound`."""

    time_limit: Annotated[float, Option("S", "Report the best bound so far after this long.")] = 30
    exact: Annotated[bool, Option(help="Search for the optimum itself. For small networks.")] = False


class SleepOptions(Options):
    """Of `antlab plan sleep`. Its limits are those of a lab, in `Choices`."""

    method: Annotated[
        str,
        Option(
            "M",
            "best, ear, earc-default, earc-greedy, earc-direction, earc-lp, ilp-default, ilp-multi, tsdn, "
            "tsdn-baseline, or classic for nothing asleep.",
        ),
    ] = "best"
    time_limit: Annotated[
        float | None, Option("S", "For each plan. By default 30 for best, earc-lp and the ilp methods.")
    ] = None
    day: Annotated[bool, Option(help="Plan five periods of a day, from 30% of the traffic to all.")] = False
    periods: Annotated[str | None, Option("LEVEL:HOURS,...", "A day of your own, such as 0.3:8,1:16.")] = None


class CompressOptions(Options):
    """Of `antlab plan compress`."""

    method: Annotated[str, Option("M", "default, greedy, direction or ilp.")] = "direction"
    time_limit: Annotated[float, Option("S", "For ilp.")] = 30
    seed: Annotated[int, Option("N", "Seeds a random table.")] = 1


_MaxUtilisation = Annotated[
    float | None, Option("U", "The highest load of an awake link; by default 80%.", _LIMITS, share=True)
]
_SleepBetween = Annotated[
    str | None, Option("FROM-TO", "The hours in which ports may sleep, such as 22:00-06:00.", _LIMITS)
]
_Parallel = Annotated[
    Literal["bundle", "routed"] | None,
    Option("KIND", "What parallel cables are, if the file does not say: bundle (default) or routed.", _ROUTERS),
]
_Igp = Annotated[
    Literal["ospf", "isis"] | None,
    Option("IGP", "Which costs are legal: ospf or isis. By default, as the network says.", _ROUTERS),
]
_AdjacencySeconds = Annotated[
    float | None, Option("S", "How long a woken link takes to become a neighbour; by default 60.", _ROUTERS)
]
_MaxAddedDelay = Annotated[float | None, Option("MS", "How much longer any flow's path may take.", _LIMITS)]


class ScheduleOptions(Options):
    """Of `antlab plan schedule`. A limit that is None has its default, or with `check` the schedule's own value."""

    method: Annotated[str | None, Option("M", "best (default), or a baseline: hypnos, hypnos-paper, trim.")] = None
    max_utilisation: _MaxUtilisation = None
    max_changes: Annotated[int | None, Option("N", "For each link and day; by default 4.", _LIMITS)] = None
    reserve: Annotated[
        bool | None,
        Option(help="Short for --survive cable,link.", panel=_LIMITS, flags=("--reserve/--no-reserve",)),
    ] = None
    survive: Annotated[
        list[str] | None,
        Option("KINDS", "Failures that must be no worse than today: any of cable, link, router and risk.", _LIMITS),
    ] = None
    sleep_between: _SleepBetween = None
    min_hold: Annotated[
        float | str | None, Option("TIME", "The least time between two changes of a link, such as 30min.", _LIMITS)
    ] = None
    parallel: _Parallel = None
    igp: _Igp = None
    adjacency_seconds: _AdjacencySeconds = None
    max_added_delay: _MaxAddedDelay = None
    daily: Annotated[bool, Option(help="One schedule of 24 hours that holds on every day given.")] = False
    timezone: Annotated[
        str | None, Option("ZONE", "The schedule's clock, such as Europe/Berlin; by default that of the traffic.")
    ] = None
    headroom: Annotated[
        float | None,
        Option("SHARE", "Leave room for this much more traffic; by default 10% with --daily.", _LIMITS, share=True),
    ] = None
    check: Annotated[Path | None, Option("SCHEDULE", "Judge this saved schedule on the traffic, and make none.")] = None
    price: Annotated[float | None, Option("P", "Of a kWh, in any currency.", _WORTH)] = None
    carbon: Annotated[
        float | str | None, Option("G|FILE", "Grams of CO₂ in a kWh, or a table of them over time.", _WORTH)
    ] = None
    time_limit: Annotated[float | None, Option("S", "For the whole command, but the checks always finish.")] = None
    out: Annotated[Path | None, Option("DIR", "Save it, with a list of actions and a page.")] = None
    syntax: Annotated[
        str | None, Option("NAME", "With --out, also write each router's commands: frr, iosxr, junos or eos.", _ROUTERS)
    ] = None
    overwrite: Annotated[bool, Option(help="Replace a schedule that is saved there.")] = False


class GuardPlanOptions(Options):
    """Of `antlab plan guard`. A limit that is None has its default."""

    max_utilisation: _MaxUtilisation = None
    reserve: Annotated[
        bool, Option(help="Keep the members that any one cable's or link's failure could need.", panel=_LIMITS)
    ] = False
    sleep_between: _SleepBetween = None
    max_added_delay: _MaxAddedDelay = None
    parallel: _Parallel = None
    igp: _Igp = None
    adjacency_seconds: _AdjacencySeconds = None
    timezone: Annotated[
        str | None, Option("ZONE", "The clock of --sleep-between, such as Europe/Berlin; by default the traffic's.")
    ] = None
    time_limit: Annotated[float | None, Option("S", "For the search; by default 150.")] = None
    out: Annotated[Path | None, Option("DIR", "Save it, with a file for each router.")] = None
    overwrite: Annotated[bool, Option(help="Replace a plan that is saved there.")] = False


class RehearseOptions(Options):
    """Of `antlab rehearse`."""

    failure: Annotated[bool, Option(help="Also cut the link whose failure is the worst.")] = False
    timers: Annotated[str, Option("KIND", "fast, or standard for the routers' default timers and network type.")] = (
        "fast"
    )
    out: Annotated[Path | None, Option("DIR", "For FRR's configuration and commands; by default DIR/rehearsal.")] = None


class SurviveOptions(Options):
    """Of `antlab plan survive`."""

    method: Annotated[
        str | None,
        Option("M", "smart, fastsurv, tabu, ilp or ilp-relax. By default smart, fastsurv and an exact check."),
    ] = None
    against: Annotated[
        str | None, Option("KIND", "link, node, span or double. By default link, or span with --spans.")
    ] = None
    spans: Annotated[Path | None, Option("FILE", "Fibres that are cut together: CSV of span, source and target.")] = (
        None
    )
    wavelengths: Annotated[int | str | None, Option("N", "The most lightpaths on one fibre.")] = None
    check: Annotated[Path | None, Option("MAPPING.json", "Judge this mapping, and do not search for one.")] = None
    time_limit: Annotated[float, Option("S", "For the search.")] = 60
    seed: Annotated[int, Option("N", "Seeds the search and generated networks.")] = 1
    figure: Annotated[Path | None, Option("FILE", "Draw both layers, as PNG, SVG or PDF.")] = None
    format: Annotated[str | None, FORMAT] = None


def _share(text: str) -> Option:
    return Option("P", text, "Model", share=True)


class LocateOptions(Options):
    """Of `antlab locate`. As text, `monitors` is one row of a CSV file."""

    method: Annotated[
        str | None, Option("M", "ec-mfault (the default for alarms), llis or mcmc (the default for counts).")
    ] = None
    routes: Annotated[
        Path | None,
        Option(
            "FILE.csv",
            "Changing routes, as time,node,parent. The observations are then start,end,source,sent,received.",
        ),
    ] = None
    min_packets: Annotated[
        int | None, Option("N", "Judge only the links that carried more packets than this.", least=0)
    ] = None
    false_alarms: Annotated[float, _share("ec-mfault: how often a sound path raises an alarm.")] = Model.false_alarms
    missing_alarms: Annotated[float, _share("ec-mfault: how often a broken path raises none.")] = Model.missing_alarms
    threshold: Annotated[float, _share("A link that loses more than this share is faulty.")] = Model.threshold
    normal_loss: Annotated[float, _share("What a healthy link loses on average.")] = Model.normal_loss
    prior: Annotated[float, _share("mcmc: the share of links expected to be unhealthy.")] = Model.prior
    seed: Annotated[int, Option("N", "For mcmc.", least=0)] = 1
    time_limit: Annotated[float, Option("S", "For ec-mfault and llis.")] = 30
    count: Annotated[int | None, Option("N", "Probes on each path; 200 by default.", _PROBING)] = None
    monitors: Annotated[
        str | list[str] | None, Option("A,B,C", "Probe only between these routers; by default all.", _PROBING)
    ] = None
    save: Annotated[Path | None, Option("FILE.csv", "Keep the observations.", _PROBING)] = None
