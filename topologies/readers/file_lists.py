"""The files that `--demands` or `--loads` names: one, those in a folder, or those that match a pattern."""

import glob
import os
import re
from pathlib import Path

from topologies.builder import listing
from topologies.errors import InputError
from topologies.readers.file_times import natural_order

_NO_DEMANDS = re.compile(
    r"(?:readme|licen[cs]e|sources|~\$).*|thumbs\.db|desktop\.ini|.*(?:~|\.(?:md|pdf|png|py|sh|toml|graph|gml|graphml))",
    re.IGNORECASE,
)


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


def listed_files(name: str, kind: str) -> tuple[list[Path], list[str]]:
    """The files of a folder or a pattern, and a note on the others there. `kind` says what they should hold."""
    if not (files := demand_files(name)):
        cause = f"the folder holds no file of {kind}" if Path(name).is_dir() else "no file matches this pattern"
        raise InputError(f"{name}: {cause}; name a file, a folder of files, or a pattern such as 'day/*.csv'")
    skipped = [Path(file).name for file in set(_matching(name)).difference(files)]
    return list(map(Path, files)), [f"files that hold no {kind}, skipped: {listing(skipped)}"] * bool(skipped)
