"""Commands that change a live lab."""

from typing import Annotated

import typer

from orchestrator.cli.options import CLOCK_SPEED_HELP, DEFAULT_LAB, TAKES_NUMBERS, A, B, Broker, Lab, share
from orchestrator.cli.output import say
from orchestrator.model import events
from orchestrator.model.percentages import without_percent
from orchestrator.runner import calls
from orchestrator.runner.client import call
from orchestrator.text.clock import FAST_CLOCK
from orchestrator.text.real_packets import NO_DELAYS
from topologies.errors import InputError
from topologies.quantities import parse_number, parse_rate

_PANEL = "Change a lab"
app, flow, fail, restore = typer.Typer(), typer.Typer(), typer.Typer(), typer.Typer()
app.add_typer(flow, name="flow", help="Add, change, remove or scale traffic.", rich_help_panel=_PANEL)
app.add_typer(fail, name="fail", help="Fail a link, a router or a fibre.", rich_help_panel=_PANEL)
app.add_typer(restore, name="restore", help="Bring a link, a router or a fibre back.", rich_help_panel=_PANEL)

Rate = Annotated[str, typer.Argument(metavar="RATE", help="A number in the network's unit, or with its own: 400Mbps.")]
Silent = Annotated[bool, typer.Option("--silent", help="Frames just vanish, and hellos must find out.")]


def _inject(event: events.Event, lab: str, broker: str | None) -> None:
    call(lab, broker, calls.Inject(event))
    print(event)


def _checked(rate: str) -> float | str:
    """Only the lab knows its network's unit, but nonsense can be refused without asking it."""
    parse_rate(rate, "the rate", "Mbps")
    try:
        return float(rate)
    except ValueError:
        return rate


@flow.command("add", context_settings=TAKES_NUMBERS)
def add_flow(a: A, b: B, rate: Rate, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Start a flow from A to B, or add to the one that is there."""
    _inject(events.AddFlow(a, b, _checked(rate)), lab, broker)


@flow.command("set", context_settings=TAKES_NUMBERS)
def set_flow(a: A, b: B, rate: Rate, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Give the flow from A to B this rate."""
    _inject(events.SetFlow(a, b, _checked(rate)), lab, broker)


@flow.command("remove")
def remove_flow(a: A, b: B, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """End the flow from A to B."""
    _inject(events.RemoveFlow(a, b), lab, broker)


@flow.command("scale", context_settings=TAKES_NUMBERS)
def scale_flows(
    factor: Annotated[str, typer.Argument(metavar="FACTOR")], lab: Lab = DEFAULT_LAB, broker: Broker = None
) -> None:
    """Multiply every flow's rate."""
    _inject(events.ScaleFlows(parse_number(without_percent(factor), "the factor")), lab, broker)


@fail.command("link")
def fail_link(
    a: A,
    b: B,
    silent: Silent = False,
    lab: Lab = DEFAULT_LAB,
    broker: Broker = None,
) -> None:
    """Cut a link: both ends see the loss of carrier. On a radio, put an obstacle between any two nodes."""
    _inject(events.FailLink(a, b, silent), lab, broker)


@restore.command("link")
def restore_link(a: A, b: B, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Mend a failed link."""
    _inject(events.RestoreLink(a, b), lab, broker)


@fail.command("fibre", hidden=True)
@fail.command("fiber")
def fail_fiber(a: A, b: B, silent: Silent = False, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Cut a fibre of a lab that was started with --over, and so every link that rides it."""
    _inject(events.FailFiber(a, b, silent), lab, broker)


@restore.command("fibre", hidden=True)
@restore.command("fiber")
def restore_fiber(a: A, b: B, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Mend a cut fibre."""
    _inject(events.RestoreFiber(a, b), lab, broker)


@fail.command("node", help="The same as `fail router`.")
@fail.command("router")
def fail_node(a: A, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Fail a router. It loses all its state; a local one is killed."""
    _inject(events.FailNode(a), lab, broker)


@restore.command("node", help="The same as `restore router`.")
@restore.command("router")
def restore_node(a: A, lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Start a failed router again."""
    _inject(events.RestoreNode(a), lab, broker)


@app.command(rich_help_panel=_PANEL)
def impair(
    a: A,
    b: B,
    delay: Annotated[float | None, typer.Option(metavar="MS", help="The one-way delay in milliseconds.")] = None,
    loss: Annotated[
        float | None, typer.Option(metavar="P", parser=share, help="The chance of losing a message, as 0.2 or 20%.")
    ] = None,
    lab: Lab = DEFAULT_LAB,
    broker: Broker = None,
) -> None:
    """Make a link slow or lossy. With neither option, clear its impairments."""
    if loss is not None and 1 < loss <= 100:
        raise InputError(f"the loss, a probability, must be at most 1 or 100%; did you mean {loss:g}%?")
    _inject(events.Impair(a, b, delay, loss), lab, broker)
    if delay and not call(lab, broker, calls.GetSummary()).get("dataplane", {}).get("delays", True):
        say(f"note: {NO_DELAYS}")


@app.command(rich_help_panel=_PANEL)
def hello(
    a: Annotated[str | None, typer.Argument(metavar="[A]", help="One router; by default, all.")] = None,
    lab: Lab = DEFAULT_LAB,
    broker: Broker = None,
) -> None:
    """Inject a round of hellos now."""
    _inject(events.Hellos(a), lab, broker)


@app.command(rich_help_panel=_PANEL)
def pheromone(
    a: A,
    to: Annotated[str, typer.Option(metavar="D", help="The destination.")],
    via: Annotated[str, typer.Option(metavar="N", help="The neighbour that seems to make the offer.")],
    value: Annotated[
        float,
        typer.Option(
            metavar="X",
            help="Under forager, the price of one unit of traffic: 0 is irresistible. "
            "Under anthocnet, virtual pheromone in 1/s: more is better, and one idle hop is worth a few hundred.",
        ),
    ],
    lab: Lab = DEFAULT_LAB,
    broker: Broker = None,
) -> None:
    """Inject a diffused pheromone value at A. Ants test it before any traffic trusts it."""
    _inject(events.Pheromone(a, to, via, value), lab, broker)


@app.command(rich_help_panel=_PANEL)
def pace(
    pause: Annotated[bool | None, typer.Option("--pause/--resume", help="Hold the ants, or let them go.")] = None,
    round_interval: Annotated[float | None, typer.Option(metavar="S", help="The shortest time for a round.")] = None,
    step: Annotated[bool, typer.Option("--step", help="Send one ant for each flow, and stay paused.")] = False,
    clock_speed: Annotated[float | None, typer.Option(metavar="X", help=CLOCK_SPEED_HELP)] = None,
    lab: Lab = DEFAULT_LAB,
    broker: Broker = None,
) -> None:
    """Pause, slow or step the ants, to follow what they do, or set how fast the day goes by."""
    if pause is None and round_interval is None and clock_speed is None and not step:
        raise InputError("say what to change: --pause, --resume, --step, --round-interval S or --clock-speed X")
    _inject(events.Pace(pause, round_interval, step, clock_speed), lab, broker)
    if clock_speed and clock_speed > 1:
        say(f"note: {FAST_CLOCK}")


@app.command(rich_help_panel=_PANEL)
def rewind(lab: Lab = DEFAULT_LAB, broker: Broker = None) -> None:
    """Put every flow back on its shortest path, to watch the search again."""
    _inject(events.Rewind(), lab, broker)
