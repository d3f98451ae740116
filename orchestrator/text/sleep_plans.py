"""Sleep plans and compressed tables as text for people."""

import textwrap

from orchestrator.schema.compression import Compression
from orchestrator.schema.sleep_plan import Failures, SleepPlan, Spread
from orchestrator.text import plan_warnings
from orchestrator.text.phrases import amount, optics_savings
from orchestrator.text.tables import table

_WIDTH = 100


def sleep(document: SleepPlan) -> str:
    if "periods" in document:
        return _day(document)
    if "links" not in document:
        return ""
    asleep = {(link["from"], link["to"]) for link in document["links"] if link["asleep"]}
    names = [
        f"{a}\0{'↔' if (b, a) in asleep else '→'}\0{b}" for a, b in sorted(asleep) if a < b or (b, a) not in asleep
    ]
    switches = [router["name"] for router in document["routers"] if router["asleep"]]
    lost, saving, compression = document["throughput_lost"], document["saving"], document["compression"]
    lines = {
        "asleep": _asleep(document)
        + (f", and {len(switches)} of {len(document['routers'])} switches" if switches else ""),
        "power": f"{_watts(document, document['power'])}, {abs(saving):.1%} {'below' if saving >= 0 else 'above'} the "
        f"{_watts(document, document['all_awake_power'])} of shortest paths with all awake",
        "optics": optics_savings(document) if asleep else "",
        "search": _search(document),
        "lost": f"{lost:.1%} of the throughput" if lost else "",
        "rules": _spread(document["table_size"], "{:g}"),
        "saved": _spread(compression, "{:.0%}", " of a table, by compression")
        if compression and compression["max"]
        else "",
        "stretch": _spread(document["stretch"], "{:.2f}"),
        "delay": _spread(document["delay"], "{:g} ms", factor=1000),
        "load": _spread(document["utilisation"], "{:.0%}", " of an awake link"),
        "failure": _paragraphs(plan_warnings.failures([document]), 11),
        "one way": _paragraphs(plan_warnings.one_way([document]), 11),
        "links": _wrapped(names),
        "switches": _wrapped(switches),
    }
    body = (f"  {name:<9}{text}" for name, text in lines.items() if text)
    return "\n".join([f"{document['network']}: {document['method']}", *body])


def compressed(document: Compression) -> str:
    verdict = "the fewest possible" if document["optimal"] else f"none has fewer than {document['lower_bound']}"
    summary = f"{document['flows']} rules became {len(document['rules'])}, {document['compression']:.0%} fewer"
    ending = f"; {verdict}." if document["optimal"] or document["method"] == "ilp" else "."
    return f"{table(('source', 'destination', 'port'), document['rules'])}\n\n{summary}{ending}"


def _day(document: SleepPlan) -> str:
    headings = ("traffic", "hours", "asleep", "power", "saving")
    figures = ("most rules", "stretch", "worst delay", "fullest link", "after a failure")
    rows = [(f"{period['level']:.0%}", period["hours"], *_cells(period)) for period in document["periods"]]
    lines = [f"{document['network']}: {document['method']}", table(headings + figures, rows)]
    if document["energy"] is not None and document["all_awake_energy"]:
        used, most = document["energy"], document["all_awake_energy"]
        total = f"{used / 1000:.4g} kWh" if document["power_unit"] else amount(used)
        lines.append(f"The day takes {total}, {1 - used / most:.1%} less than with all awake.")
        off, on = document["energy_optics_off"], document["energy_optics_on"]
        if off is not None and on is not None:
            off, on = 1 - off / most, 1 - on / most
            lines.append(f"It saves {off:.2%} with the sleeping ports' optics off, and {on:.2%} with them on.")
    plans = [period for period in document["periods"] if "links" in period]
    warnings = _paragraphs(plan_warnings.failures(plans) + plan_warnings.one_way(plans), 0)
    return "\n".join([*lines, warnings]).rstrip()


def _cells(period: SleepPlan) -> list[str]:
    if "links" not in period:
        return ["-"] * 8
    rules, stretch, delay, load = period["table_size"], period["stretch"], period["delay"], period["utilisation"]
    return [
        f"{period['asleep']} of {len(period['links'])}",
        _watts(period, period["power"]),
        f"{period['saving']:.1%}",
        f"{rules['max']:g}" if rules else "-",
        f"{stretch['median']:.2f}" if stretch else "-",
        f"{delay['max'] * 1000:g} ms" if delay else "-",
        f"{load['max']:.0%}" if load else "-",
        _after_a_failure(period["failures"]),
    ]


def _after_a_failure(failures: Failures) -> str:
    load = f"{failures['worst_load']['utilisation']:.0%}" if failures["worst_load"] else ""
    return ", ".join(filter(None, (load, "flows cut off" if failures["worst_cut"] else ""))) or "-"


def _asleep(document: SleepPlan) -> str:
    count, total = document["asleep"], len(document["links"])
    return f"{count} of {total} link directions ({count / max(total, 1):.0%})"


def _search(document: SleepPlan) -> str:
    if document["status"] == "optimal":
        return "proved optimal"
    gap = "" if document["gap"] is None else f"; at most {document['gap']:.1%} of the awake links' cost could still go"
    return f"stopped before its end{gap}" if document["timed_out"] else ""


def _watts(document: SleepPlan, power: float) -> str:
    return f"{amount(power)} {document['power_unit'] or ''}".strip()


def _spread(spread: Spread | None, style: str, suffix: str = "", factor: float = 1) -> str:
    if not spread:
        return ""
    return f"median {style.format(spread['median'] * factor)}, at most {style.format(spread['max'] * factor)}{suffix}"


def _paragraphs(texts: list[str], indent: int) -> str:
    lines = (textwrap.wrap(text, _WIDTH, break_on_hyphens=False, break_long_words=False) for text in texts)
    return f"\n{' ' * indent}".join(line for wrapped in lines for line in wrapped)


def _wrapped(names: list[str]) -> str:
    """A zero byte, which no name holds, stands for a space at which no line may break."""
    lines = textwrap.wrap(", ".join(names), _WIDTH, break_on_hyphens=False, break_long_words=False)
    return f"\n{'':11}".join(lines).replace("\0", " ")
