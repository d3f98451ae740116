"""`antlab locate`: from observations to the document that it prints."""

from collections import Counter

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.diagnosis.model import Model
from orchestrator.planning.diagnosis.observations import Link, Observations, links_of, pooled
from orchestrator.schema.location import Belief, Details, Location
from topologies.errors import InputError, unknown

METHODS = ("ec-mfault", "llis", "mcmc")
_DECIMALS = 5

# Each list of links of which one is faulty, the notes, and the method's own keys.
_Found = tuple[list[list[Link]], list[str], Details]


def check_method(method: str | None) -> None:
    if method is not None and method not in METHODS:
        raise unknown("method", method, METHODS)


def locate(
    seen: Observations, method: str | None = None, model: Model | None = None, seed: int = 1, seconds: float = 30
) -> Location:
    check_method(method)
    method, model = method or ("mcmc" if seen.counts else "ec-mfault"), model or Model()
    if method == "mcmc":
        blamed, notes, details = _by_sampling(seen, model, seed)
    else:
        blamed, notes, details = _by_cover(seen, method, model, Deadline(seconds))
    paths = [observation.path for observation in seen.counts or seen.alarms]
    return {
        "schema": 1,
        "method": method,
        "paths": len(paths),
        "observed_links": len({link for path in paths for link in links_of(path)}),
        "faulty": sorted(list(links[0]) for links in blamed if len(links) == 1),
        "groups": [list(map(list, links)) for links in sorted(set(map(tuple, blamed))) if len(links) > 1],
        "notes": notes,
        **details,
    }


def without_rare_links(document: Location, seen: Observations, packets: int) -> Location:
    """Give no verdict on a link over which at most so many packets were sent. Its paths still inform the others."""
    carried: Counter[Link] = Counter()
    for count in seen.counts:
        for link in links_of(count.path):
            carried[link] += count.sent
    rare = {link for link, sent in carried.items() if sent <= packets}
    return {
        **document,
        "faulty": [link for link in document["faulty"] if tuple(link) not in rare],
        "groups": [group for group in document["groups"] if not rare.issuperset(map(tuple, group))],
        "rarely_used": sorted(map(list, rare)),
    }


def _by_sampling(seen: Observations, model: Model, seed: int) -> _Found:
    from orchestrator.planning.diagnosis.posterior import mcmc

    if not seen.counts:
        raise InputError("mcmc needs the columns sent and received; for alarms, use --method ec-mfault or llis")
    # The sampler does a fixed number of sweeps, so it has no time limit.
    deadline = Deadline()
    blamed, estimates = mcmc(pooled(seen.counts), model, seed, deadline)
    links: list[Belief] = [
        {
            "link": list(estimate.link),
            "probability": round(estimate.probability, _DECIMALS),
            "loss": round(estimate.loss, _DECIMALS),
            "loss_if_faulty": estimate.loss_if_faulty and round(estimate.loss_if_faulty, _DECIMALS),
        }
        for estimate in sorted(estimates, key=lambda estimate: (-estimate.probability, estimate.link))
    ]
    if deadline.expired():
        note = "the sampling was interrupted, so faults may be missed and the probabilities far off"
        return blamed, [note], {"seed": seed, "links": links, "timed_out": True}
    return blamed, [], {"seed": seed, "links": links}


def _by_cover(seen: Observations, method: str, model: Model, deadline: Deadline) -> _Found:
    from orchestrator.planning.diagnosis.alarms import classify, ec_mfault, llis

    corrects = method == "ec-mfault"
    alarms = seen.alarms if seen.alarms and (corrects or not seen.counts) else classify(pooled(seen.counts), model)
    found = ec_mfault(alarms, model, deadline) if corrects else llis(alarms, deadline)
    details: Details = {"alarms": sum(alarm.raised for alarm in alarms), "timed_out": found.timed_out}
    spurious = [list(alarm.path) for alarm in found.contradicted if alarm.raised]
    if corrects:
        details["false_alarms"] = spurious
        details["missing_alarms"] = [list(alarm.path) for alarm in found.contradicted if not alarm.raised]
    else:
        details["unexplained"] = spurious
    if deadline.is_cancelled():
        note = "the search was interrupted, so other links may explain as much or more"
    else:
        note = "time ran out, so other links may explain as much or more; raise --time-limit"
    return found.blamed, [note] if found.timed_out else [], details
