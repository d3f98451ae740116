"""The words for the day's clock, and for a series that is playing."""

from orchestrator.schema.report import Summary
from orchestrator.text.phrases import several

FAST_CLOCK = "the ants keep their pace, so loss is overstated, and sleep understated, when the clock outruns them"
# Nobody sits and watches a series that takes longer than this.
_WATCHABLE_SECONDS = 900.0


def span(seconds: float) -> str:
    """Roughly, as in `2 min` or `47.5 h`."""
    name, unit = ("h", 3600) if seconds >= 5400 else ("min", 60) if seconds >= 90 else ("s", 1)
    return f"{round(seconds / unit, 1):g} {name}"


def series_note(seconds: float, speed: float, *, has_ants: bool = True) -> str:
    """What `up` says of a series that lasts `seconds` of the day."""
    if speed != 1:
        warning = FAST_CLOCK if has_ants else FAST_CLOCK.replace("the ants", "messages")
        return f"the series of {span(seconds)} plays in {span(seconds / speed)}" + f"; {warning}" * (speed > 1)
    if seconds <= _WATCHABLE_SECONDS:
        return ""
    return (
        f"the series plays in real time, for {span(seconds)}; "
        f"`antlab pace --clock-speed {seconds / 120:.0f}` plays it in two minutes"
    )


def seconds_left(report: Summary) -> float:
    """Until the series ends. A lab that an earlier release runs does not say."""
    return report["clock"]["seconds_left"] if "clock" in report else 0.0


def still_playing(report: Summary) -> str:
    return f"the series plays for another {span(seconds_left(report))}, unless `antlab pace --clock-speed X` hurries it"


def reading(report: Summary) -> str:
    """The day's time and speed, if a series is playing or the speed is not that of real time."""
    speed, left = report.get("clock_speed", 1.0), seconds_left(report)
    parts = [report["series"]["end"]] if left and "series" in report else []
    parts += [f"at {speed:g} times real time"] * (speed != 1)
    parts += [f"{span(left)} to go"] * bool(left)
    return ", ".join(parts)


def overstated(report: Summary) -> str:
    """The warning that goes with a loss that was measured under a fast clock."""
    clock = report.get("clock")
    if not clock or not ("sleep" in report or "series" in report) or clock["fastest"] <= 1:
        return ""
    if "igp" in report:
        return f"loss is overstated: messages kept their pace under a clock {clock['fastest']:g} times as fast"
    if steps := clock["outrun_steps"]:
        return f"loss is overstated: the clock outran the ants at {several(steps, 'step')}"
    return f"loss is overstated: the ants kept their pace under a clock {clock['fastest']:g} times as fast"
