"""`antlab plan survive`: logical links on fibres."""

from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.output import conclude, stopping_at_ctrl_c
from orchestrator.cli.planning import plan
from orchestrator.commands.plan_options import SurviveOptions
from orchestrator.errors import NotReached


@plan.command()
@options.gathering()
def survive(
    physical: Annotated[
        str, typer.Argument(metavar="PHYSICAL", help="The fibres: any network, such as flattice:10x10,f=0.2.")
    ],
    logical: Annotated[
        str, typer.Argument(metavar="LOGICAL", help="The links between routers at those nodes, or random:DEGREE.")
    ],
    own: SurviveOptions,
    json: options.Json = False,
) -> None:
    """Map logical links onto fibres so that the routers stay connected after a failure."""
    from orchestrator.commands.plan_survive import plan_survive
    from orchestrator.text import mappings

    with stopping_at_ctrl_c():
        document = plan_survive(physical, logical, own)
        conclude(document, json, mappings.survival(document))
        if not document["survivable"]:
            raise NotReached(document["reason"])
