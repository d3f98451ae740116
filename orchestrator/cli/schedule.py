"""`antlab plan schedule`: which ports sleep when."""

import sys

from orchestrator.cli import options
from orchestrator.cli.output import conclude, say, stopping_at_ctrl_c
from orchestrator.cli.planning import plan
from orchestrator.commands.plan_options import ScheduleOptions
from orchestrator.errors import NotReached, NotSaved
from orchestrator.scenarios.choices import SCHEDULE, Choices


@plan.command()
@options.gathering(*SCHEDULE)
def schedule(network: options.Network, own: ScheduleOptions, json: options.Json = False, *, choices: Choices) -> None:
    """Find which ports can be shut when, while the network's own OSPF or IS-IS routes round them."""
    from orchestrator.commands.plan_schedule import plan_schedule
    from orchestrator.results.saved import rehearsals
    from orchestrator.text.schedules import describe_overload, schedule_text

    with stopping_at_ctrl_c():
        try:
            document = plan_schedule(network, choices, own, sys.stderr)
        except NotSaved as error:
            conclude(error.report, json, schedule_text(error.report))
            raise
        if out := own.out:
            say(f"Saved in {out}: open schedule.html, and carry out actions.csv.")
            if (out / rehearsals.FOLDER).is_dir():
                say(f"note: {out / rehearsals.FOLDER} is of the earlier schedule; `antlab rehearse {out}` replaces it")
        conclude(document, json, schedule_text(document))
        if not document["safe"]:
            raise NotReached(document["broken"][0]["text"] if document["broken"] else describe_overload(document))
