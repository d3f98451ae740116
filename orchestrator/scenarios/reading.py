"""The shape of a scenario file, and the checking of it. docs/scenarios.md is its manual."""

import itertools
import re
import tomllib
import typing
from collections.abc import Collection
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from orchestrator.model.events import Action, Event, FlowRate
from orchestrator.model.expectations import Expect
from orchestrator.scenarios.choices import Choices
from topologies.bundles import MOST_MEMBERS
from topologies.errors import InputError, unknown
from topologies.link import OPTIONAL, Igp, Link, WeightRule
from topologies.model import Move, Optical, Radio, Span
from topologies.series import Times

VERSION = 1
T = TypeVar("T")


class Table(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A table of the file. A key that it does not know is an error."""


class RouterRow(Table, frozen=True):
    name: str
    position: tuple[Annotated[float, Meta(ge=-1e15, le=1e15)], Annotated[float, Meta(ge=-1e15, le=1e15)]] | None = None
    moves: tuple[Move, ...] = ()
    enters: Span | None = None
    leaves: Span | None = None
    overloaded: bool = False
    segment: bool = False


if TYPE_CHECKING:
    _Optional = Table
else:
    # A key for each optional attribute of a link. It takes a value of the field's type, or text as in other files.
    _TYPES = {key: each.in_scenario or typing.get_type_hints(Link)[key] | str for key, each in OPTIONAL.items()}
    _KEYS = [(key, kind | None, None) for key, kind in _TYPES.items()]
    _Optional = msgspec.defstruct("_Optional", _KEYS, bases=(Table,), kw_only=True)


class LinkRow(_Optional, frozen=True):
    """Adds a link or changes one. With `one_way` it changes only the direction from `a` to `b`.

    Members, addresses and the names of ports belong to both directions, so `one_way` does not hold for them.
    """

    a: str
    b: str
    capacity: float | str | None = None
    delay_ms: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    power: str | None = None
    one_way: bool = False
    members: Annotated[int, Meta(ge=1, le=MOST_MEMBERS)] | None = None
    source_port: str | tuple[str, ...] | None = None
    target_port: str | tuple[str, ...] | None = None
    source_address: str | None = None
    target_address: str | None = None
    source_lag: str | None = None
    target_lag: str | None = None
    may_sleep: bool | str | None = None
    srlg: str | tuple[str | int, ...] | None = None
    # Saved scenarios say so where the weight is not the operator's.
    weight_rule: WeightRule = ""


class Timing(Table, frozen=True):
    """When a step happens. At most one of these is given."""

    at: Span | None = None
    after: Span | None = None
    after_rounds: Span | None = None
    after_changes: Annotated[int, Meta(ge=0, le=10**9)] | None = None
    when: Literal["converged"] | None = None


class DemandSeries(Action, frozen=True, tag="demands"):
    """One matrix after another, `every` so many seconds or else each when the lab has converged."""

    files: Annotated[tuple[str, ...], Meta(min_length=1)]
    every: Span | None = None


class Profile(Action, frozen=True, tag="profile"):
    """One traffic level after another, timed in the same way."""

    levels: Annotated[tuple[float, ...], Meta(min_length=1)]
    every: Span | None = None


Entry = Event | DemandSeries | Profile
_ACTIONS = {str(kind.__struct_config__.tag): kind for kind in typing.get_args(Entry)}


class SeriesTable(Table, frozen=True):
    """Says that the timeline plays a series: when its steps begin and the last ends, in seconds since `midnight`."""

    starts: Annotated[tuple[Span, ...], Meta(min_length=1)]
    end: Span
    midnight: datetime | None = None
    # Where the local clock changes for daylight saving, and how far it is then ahead of that of `midnight`.
    clock_changes: tuple[tuple[Span, Annotated[float, Meta(ge=-3600 * 9, le=3600 * 9)]], ...] = ()


class Document(Choices, frozen=True, kw_only=True):
    """The file's top level: the command line's choices, and what only a file can say."""

    version: int
    name: str | None = None
    network: str | None = None
    notes: tuple[str, ...] = ()
    geographic: bool | None = None
    rate_unit: str | None = None
    igp: Igp | None = None
    radio: dict[str, Any] | None = None
    optical: Optical | None = None
    routers: tuple[RouterRow, ...] = ()
    links: tuple[LinkRow, ...] = ()
    cables: tuple[LinkRow, ...] = ()
    flows: tuple[FlowRate, ...] | None = None
    timeline: tuple[dict[str, Any], ...] = ()
    series: SeriesTable | None = None
    # In place of `plan`: router → the text of its file.
    plan_parts: dict[str, str] | None = None
    expect: Expect = Expect()


class ScenarioFile:
    """A checked scenario file. `where` words the place of a fault in it."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self._lines = text.splitlines()
        try:
            raw = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise InputError(f"{name}: not valid TOML: {error}") from None
        self._check_version(raw.get("version"))
        # `equipment` is a name or a file, as on the command line, or else a table with such a file's content.
        self.equipment: dict[str, Any] | None = raw.pop("equipment") if isinstance(raw.get("equipment"), dict) else None
        self._check_keys(raw.get("expect"), Expect, "expect")
        self._check_keys(raw.get("series"), SeriesTable, "series")
        for key, kind in (("routers", RouterRow), ("links", LinkRow), ("cables", LinkRow), ("flows", FlowRate)):
            for index, row in enumerate(raw[key] if isinstance(raw.get(key), list) else ()):
                self._check_keys(row, kind, key, index)
        self.document = self._convert(raw, Document)
        self.timeline = [self._entry(row, index) for index, row in enumerate(self.document.timeline)]

    def times(self) -> Times | None:
        if (table := self.document.series) is None:
            return None
        if any(later <= earlier for earlier, later in itertools.pairwise((*table.starts, table.end))):
            raise InputError(f"{self.where('series')}: each of starts must be later than the one before, and end last")
        return Times(table.starts, table.end, table.midnight, None, tuple(sorted(table.clock_changes)))

    def radio(self, base: Radio | None) -> Radio | None:
        """`base` with the file's changes. A network that had no radio gets one if the file has the table."""
        if self.document.radio is None:
            return base
        self._check_keys(self.document.radio, Radio, "radio")
        return self._convert(msgspec.to_builtins(base or Radio()) | self.document.radio, Radio, "radio")

    def where(self, table: str = "", index: int | None = None, key: str = "") -> str:
        """The file, with the line if it can be found and otherwise the entry's number. tomllib keeps no lines."""
        headers = self._find(rf"^\s*\[+\s*{table}\s*\]") if table else [0]
        start = headers[index or 0] if (index or 0) < len(headers) else None
        lines = [
            number for number in self._find(rf"(^|[\s{{,\"']){re.escape(key)}[\"']?\s*=") if number >= (start or 0)
        ]
        line = lines[0] if key and lines else start
        if line:
            return f"{self.name}, line {line}"
        return self.name if index is None else f"{self.name}, entry {index + 1} of {table}"

    def _find(self, pattern: str) -> list[int]:
        return [number for number, line in enumerate(self._lines, 1) if re.search(pattern, line)]

    def _check_version(self, version: Any) -> None:
        if type(version) is not int or version < 1:
            raise InputError(f"{self.name}: a scenario starts with the line `version = {VERSION}`")
        if version > VERSION:
            raise InputError(f"{self.name} is a version {version} scenario, and needs a newer antlab than this one")

    def _check_keys(
        self, row: Any, kind: type[Struct], table: str = "", index: int | None = None, also: Collection[str] = ()
    ) -> None:
        known = (*kind.__struct_encode_fields__, *also)
        for key in row if isinstance(row, dict) else ():
            if key not in known:
                # A top-level key that is written after a table lands in it.
                misplaced = table and key in Document.__struct_fields__
                error = f"{key!r} belongs above the first [table]" if misplaced else unknown("key", key, known)
                raise InputError(f"{self.where(table, index, key)}: {error}")

    def _convert(self, row: Any, kind: type[T], table: str = "", index: int | None = None) -> T:
        if isinstance(kind, type) and issubclass(kind, Document):
            self._check_keys(row, kind)
        try:
            return msgspec.convert(row, kind)
        except msgspec.ValidationError as error:
            cause, _, path = str(error).partition(" - at `$.")
            path = path.rstrip("`")
            cause = cause.replace(" | null", "").replace("Object missing required field", "missing key")
            place = self.where(table, index, "" if "[" in path else path.rpartition(".")[2])
            raise InputError(f"{place}: {f'{path}: ' if path else ''}{cause[0].lower()}{cause[1:]}") from None

    def _entry(self, row: dict[str, Any], index: int) -> tuple[Timing, Entry]:
        action = row.get("action")
        if not isinstance(action, str):
            raise InputError(f'{self.where("timeline", index)}: a step needs an action, as in action = "fail link"')
        if action not in _ACTIONS:
            raise InputError(f"{self.where('timeline', index, 'action')}: {unknown('action', action, _ACTIONS)}")
        self._check_keys(row, _ACTIONS[action], "timeline", index, ("action", *Timing.__struct_fields__))
        times = {key: value for key, value in row.items() if key in Timing.__struct_fields__}
        if len(times) > 1:
            raise InputError(f"{self.where('timeline', index)}: a step takes one time, not {' and '.join(times)}")
        rest = {key: value for key, value in row.items() if key not in times}
        return self._convert(times, Timing, "timeline", index), self._convert(rest, _ACTIONS[action], "timeline", index)
