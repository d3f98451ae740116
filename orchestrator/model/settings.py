"""Which settings a lab accepts."""

from nodeagent.core.control import Settings
from orchestrator.model.limits import limits_of
from topologies.errors import unknown
from topologies.quantities import MOST_PACKETS_PER_SECOND, parse_number

INDIRECT_COSTS = ("paper", "trancas")


def check_settings(settings: Settings) -> None:
    """Raises `InputError` for a number out of range. `protocols.check_protocol` checks the protocol."""
    if settings.hello_interval:
        parse_number(settings.hello_interval, "the hello interval, unless 0,", least=0.01, most=3600)
    check_round_interval(settings.round_interval)
    check_clock_speed(settings.clock_speed)
    if not 0 <= settings.seed < 2**63:
        parse_number(settings.seed, "the seed", most=2**62)
    if settings.packet_rate is not None:
        parse_number(settings.packet_rate, "the packet rate", least=0.001, most=MOST_PACKETS_PER_SECOND)
    limits_of(settings).check()
    parse_number(settings.max_added_delay or 0.0, "--max-added-delay", most=1e9)
    parse_number(settings.window, "the window", least=0.01, most=86_400)
    if settings.indirect_cost not in INDIRECT_COSTS:
        raise unknown("indirect cost", settings.indirect_cost, INDIRECT_COSTS)
    if settings.most_rounds is not None:
        parse_number(settings.most_rounds, "the number of rounds", most=1e9)


def check_round_interval(seconds: float) -> float:
    return parse_number(seconds, "the round interval", least=0.001, most=3600)


def check_clock_speed(speed: float) -> float:
    return parse_number(speed, "the clock speed", least=0.001, most=1e6)
