"""`--inventory`: joins the speeds, ports, bundles and other values in a table to the links of a network.

Nothing is guessed. If no row says which port faces which, only one end's members get names, because a wrong pair
would shut two cables. Rows that cannot be told apart give their links only a speed that they share, and every
`keep_awake` and risk. A link whose cables are all down is left out, unless a database has it: the routers are then
believed.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from msgspec.structs import replace

from topologies.builder import NetworkBuilder
from topologies.bundles import merged, with_cables
from topologies.decoding import opened
from topologies.errors import InputError
from topologies.loading.inventory.cables import Cabling
from topologies.loading.inventory.matching import Matching
from topologies.loading.inventory.routers import identified
from topologies.model import Network, Pair, naming
from topologies.port_names import is_loopback
from topologies.quantities import MBPS
from topologies.readers import inventory_table
from topologies.readers.entries import Entry
from topologies.weights import SOME_WEIGHTS, with_all_weights

NO_SPEED = "links left without a speed, taken as unlimited"
ALL_DOWN = "links whose cables are all down or not in service, left out"
STILL_UP = "links that the routers have, though it lists none of their cables as working; its rows are not used"

# The network's own notes on what it lacks. They are made again for what is still missing.
_OUTDATED = (SOME_WEIGHTS, "links with no capacity")
_ROWS_NAMED = 6


def with_inventory_table(network: Network, path: str, text: str | None = None) -> Network:
    """With `text`, `path` only gives the name."""
    if network.radio:
        raise InputError("--inventory is for links, and a mobile network has only a radio channel")
    builder = NetworkBuilder("", network.rate_unit)
    with opened(path, text) as source:
        table = inventory_table.read(source, builder)
    notes = [*source.notes, *builder.notes, *builder.counted_notes({})]
    if builder.bare_rates and (builder.rate_unit or network.igp):
        notes.append(f"speeds with no unit, taken as {builder.rate_unit or MBPS}: {builder.bare_rates}")
    if builder.rate_unit and (network.demands or any(link.capacity for link in network.links)):
        network = network.with_rate_unit()
    network = replace(network, rate_unit=builder.rate_unit or (MBPS if network.igp else None))
    network, entries = identified(network, table, notes)
    # A loopback tells whose router ID it has, and is no link.
    entries = [entry for entry in entries if not is_loopback("".join(entry.there.ports))]
    matching = Matching(network, entries, has_port_speeds=table.has_port_speeds)
    written = {entry.line: entry for entry in table.entries}
    for quirk, some in {
        "rows that match no link": [entry for entry in matching.unmatched if not entry.state],
        "rows that are down or not in service, not used": [entry for entry in matching.unmatched if entry.state],
        "rows that contradict the network or another row, not used": matching.conflicting,
        "rows that cannot be matched with one link; give each its address or port": matching.ambiguous,
    }.items():
        notes += _naming_rows(quirk, (written[entry.line] for entry in some))
    network, assumed = _with_cables(network, matching, has_port_speeds=table.has_port_speeds)
    notes += [naming(f"{quirk}: {len(pairs)}", pairs) for quirk, pairs in assumed.items() if pairs]
    own = tuple(note for note in network.notes if not note.startswith(_OUTDATED) and "--inventory" not in note)
    return with_all_weights(replace(network, notes=(*own, *(f"{Path(path).name}: {note}" for note in notes))))


def _with_cables(
    network: Network, matching: Matching, *, has_port_speeds: bool
) -> tuple[Network, dict[str, set[Pair]]]:
    """The network with the joined entries in its links, and each assumption with the links that it concerns."""
    links = {(link.source, link.target): link for link in network.links}
    assumed: dict[str, set[Pair]] = {}
    no_speed = set()
    for (a, b), slots in matching.slots.items():

        def count(quirk: str, pair: Pair = (a, b)) -> None:
            assumed.setdefault(quirk, set()).add(pair)

        rows = []
        for slot in slots:
            own = Cabling(slot, count, network.igp is not None, has_port_speeds).rows()
            if not own and network.igp:
                count(STILL_UP)
            rows += own or (slot.rows if network.igp else [])
        if not all(there.capacity for there, _ in rows):
            no_speed.add((a, b))
        if not rows:
            count(ALL_DOWN)
            del links[a, b], links[b, a]
        elif any(slot.entries for slot in slots):
            links[a, b], links[b, a] = with_cables(*merged(rows, count), rows)
    # A cost that was only assumed is assumed again, and noted, if it is still missing.
    blank = {
        ends: replace(link, weight=None, weight_rule="")
        for ends, link in links.items()
        if link.weight_rule == "default"
    }
    return replace(network, links=tuple((links | blank).values())), assumed | {NO_SPEED: no_speed}


def _naming_rows(quirk: str, entries: Iterable[Entry]) -> list[str]:
    def words(entry: Entry) -> Iterator[str]:
        for end in (entry, entry.turned()):
            if text := " ".join(filter(None, (end.a, "".join(end.there.ports) or end.there.address))):
                yield text

    rows = {entry.line: f"line {entry.line}: {' – '.join(words(entry))}" for entry in entries}
    more = f" and {len(rows) - _ROWS_NAMED} more" * (len(rows) > _ROWS_NAMED)
    return [f"{quirk}: {len(rows)} ({'; '.join(rows[line] for line in sorted(rows)[:_ROWS_NAMED])}{more})"] * bool(rows)
