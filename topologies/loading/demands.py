"""From what `--demands` names, which is a file, a folder or a pattern, to a network's traffic."""

import glob
import os
import re
from pathlib import Path

from msgspec.structs import replace

from topologies.builder import listing
from topologies.errors import InputError
from topologies.model import Demand, Network
from topologies.readers.file_times import natural_order
from topologies.readers.traffic_file import Traffic, read_traffic
from topologies.series import first_step_note

_NO_DEMANDS = re.compile(
    r"(?:readme|licen[cs]e|sources|~\$).*|thumbs\.db|desktop\.ini|.*(?:~|\.(?:md|pdf|png|py|sh|toml|graph|gml|graphml))",
    re.IGNORECASE,
)


def with_traffic(network: Network, demands: str, step: float | None = None, text: str | None = None) -> Traffic:
    """`network` with the traffic that `demands` names, which with `text` is only a name. `step` is in seconds."""
    read, series = _read(demands, network, step, text)
    name = Path(demands).name or demands
    notes = [f"{name}: {note}" for note in read.notes]
    if network.demands:
        notes.append(f"{name} replaces the {len(network.demands)} demands of {network.name}")
    if read.rate_unit != network.rate_unit and any(link.capacity for link in network.links):
        notes.append(f"the capacities have no unit: they are taken as {read.rate_unit}, like the demands")
    return Traffic(replace(network, demands=read.demands, rate_unit=read.rate_unit).noting(*notes), series)


def read_demands(path: str | Path, network: Network, notes: list[str]) -> tuple[Demand, ...]:
    """The demands in a file, in the unit of `network`. What was assumed on the way is added to `notes`."""
    read, series = read_traffic(Path(path), network)
    notes.extend(f"{Path(path).name}: {note}" for note in (*read.notes, *first_step_note(series)))
    return read.demands


def names_several_files(demands: str) -> bool:
    # Unlike Path's methods, these answer False for a name that no file could have.
    return os.path.isdir(demands) or (not os.path.exists(demands) and bool(re.search(r"[*?[]", demands)))  # noqa: PTH110, PTH112


def demand_files(demands: str | None) -> list[str]:
    """The files that `demands` names, in their natural order."""
    if demands is None or not names_several_files(demands):
        return [demands] if demands else []
    return [file for file in _matching(demands) if not _NO_DEMANDS.fullmatch(Path(file).name)]


def _matching(demands: str) -> list[str]:
    pattern = f"{glob.escape(demands)}/**" if os.path.isdir(demands) else os.path.expanduser(demands)  # noqa: PTH111, PTH112
    found = glob.glob(pattern, recursive=True)  # noqa: PTH207
    return sorted((file for file in found if Path(file).is_file()), key=lambda file: (natural_order(file), file))


def _read(demands: str, network: Network, step: float | None, text: str | None) -> Traffic:
    if text is not None or not names_several_files(demands):
        return read_traffic(Path(demands), network, text=text, step=step)
    files = demand_files(demands)
    if not files:
        cause = "the folder holds no file of demands" if Path(demands).is_dir() else "no file matches this pattern"
        raise InputError(f"{demands}: {cause}; name a file, a folder of matrices, or a pattern such as 'day/*.csv'")
    if len(files) == 1:
        read, series = read_traffic(Path(files[0]), network, step=step)
    else:
        # It loads numpy, which a single matrix should not wait for.
        from topologies.readers import series_folder

        read, series = series_folder.read(demands, list(map(Path, files)), network, step)
    if skipped := [Path(file).name for file in set(_matching(demands)).difference(files)]:
        read = read.noting(f"files that hold no demands, skipped: {listing(skipped)}")
    return Traffic(read, series)
