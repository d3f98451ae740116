"""From what `--demands` names, which is a file, a folder or a pattern, to a network's traffic."""

from pathlib import Path

from msgspec.structs import replace

from topologies.model import Demand, Network
from topologies.readers.file_lists import demand_files as demand_files
from topologies.readers.file_lists import listed_files
from topologies.readers.file_lists import names_several_files as names_several_files
from topologies.readers.traffic_file import Traffic, read_traffic
from topologies.series import first_step_note


def with_traffic(
    network: Network, demands: str, step: float | None = None, text: str | None = None, *, is_frame: bool = False
) -> Traffic:
    """`network` with the traffic that `demands` names, which with `text` is only a name. `step` is in seconds."""
    read, series = _read(demands, network, step, text, is_frame=is_frame)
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


def _read(demands: str, network: Network, step: float | None, text: str | None, *, is_frame: bool) -> Traffic:
    if text is not None or not names_several_files(demands):
        return read_traffic(Path(demands), network, text=text, step=step, is_frame=is_frame)
    files, notes = listed_files(demands, "demands")
    if len(files) == 1:
        read, series = read_traffic(files[0], network, step=step)
    else:
        # It loads numpy, which a single matrix should not wait for.
        from topologies.readers import series_folder

        read, series = series_folder.read(demands, files, network, step)
    return Traffic(read.noting(*notes), series)
