"""One field of an `Options` is both a flag and a keyword."""

import datetime
import inspect
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from orchestrator import api
from orchestrator.api.keywords import keywords, take
from orchestrator.cli.completion.command_line import candidates
from orchestrator.cli.options import gathering
from orchestrator.model.options import Option, Options


class Sample(Options):
    igp: Annotated[Literal["ospf", "isis"], Option("NAME", "Which costs are legal.")] = "ospf"
    min_hold: Annotated[str | None, Option("TIME", "Between two changes.")] = None
    spare: Annotated[float, Option("U", "Kept free.", share=True)] = 0.1
    loads: Annotated[Path | None, Option("FILE", "Of each link.")] = None
    dry_run: Annotated[bool, Option(help="Do nothing.")] = False


GIVEN = Sample("isis", "60.0s", 0.25, Path("day.csv"), True)


@keywords(Sample)
def function(network, **options):
    return take(Sample, options)


def test_each_field_is_a_flag():
    app, received = typer.Typer(), []

    @app.command()
    @gathering()
    def command(own: Sample):
        received.append(own)

    for line in ("", "--igp isis --min-hold 60.0s --spare 25% --loads day.csv --dry-run", "--igp rip", "--no-dry-run"):
        CliRunner().invoke(app, line)
    assert received == [Sample(), GIVEN]
    assert candidates(typer.main.get_command(app), ["--igp"], "") == ["ospf", "isis"]


def test_each_field_is_a_keyword():
    assert list(inspect.signature(function).parameters) == ["network", *Sample.__struct_fields__]
    assert function("ring:3") == Sample()
    minute = datetime.timedelta(minutes=1)
    assert function("ring:3", igp="isis", min_hold=minute, spare=np.float32(0.25), loads="day.csv", dry_run=1) == GIVEN


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: function("ring:3", igp="rip"), api.InputError, "unknown igp 'rip'"),
        (lambda: function("ring:3", spare=None), api.InputError, "bad option spare"),
        (lambda: api.plan_sleep("ring:3", method=1), api.InputError, "unknown method '1'"),
        (lambda: api.plan_schedule("ring:3", weekly=True), api.InputError, "unknown option 'weekly'"),
        (lambda: api.locate(speed=1), TypeError, r"locate\(\) got an unexpected keyword argument 'speed'"),
    ],
)
def test_a_bad_keyword_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
