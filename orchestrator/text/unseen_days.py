"""How a daily schedule fares on days that it has not seen, in words."""

from orchestrator.schema.schedule import UnseenDays
from orchestrator.text.phrases import several


def describe_unseen(unseen: UnseenDays | None) -> str:
    if not unseen:
        return ""
    tested, days = unseen["tested"], several(unseen["days"], "day")
    if not tested:
        return f"not tested: the time ran out before the first of {days} could be left out; raise --time-limit"
    worst = max((day["worst_load"] for day in unseen["each"]), key=lambda load: load["utilisation"])
    asleep = sum(day["asleep_share"] for day in unseen["each"]) / tested
    parts = [
        f"planned without each day in turn, it breaks a limit on {unseen['broken']} of {several(tested, 'day')}",
        f"the worst load is {worst['utilisation']:.1%}, at {worst['time']}",
    ]
    if unseen["effort"] < 1:
        parts.append(f"those plans had {unseen['effort']:.0%} of the search, and sleep {asleep:.1%}")
    if tested < unseen["days"]:
        parts.append(f"there was time for only {tested} of the {days}, see --time-limit")
    return "; ".join(parts)


def unseen_rows(unseen: UnseenDays | None) -> list[tuple[str, str, str, str]]:
    """For each day: when it begins, the port-hours asleep, the worst load, and the limits that are broken."""
    return [
        (
            day["start"],
            f"{day['asleep_share']:.1%}",
            f"{day['worst_load']['utilisation']:.1%}",
            "; ".join(row["text"] for row in day["broken"]) or "none",
        )
        for day in (unseen["each"] if unseen else ())
    ]
