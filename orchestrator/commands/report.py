"""`antlab report`."""

from collections.abc import Sequence
from pathlib import Path

from orchestrator.results.figures.publishing import publish
from orchestrator.results.saved.replays import open_replay
from orchestrator.results.saved.report_files import REPLAY
from orchestrator.results.saved.runs import open_run
from orchestrator.schema.sweep import Published, PublishedExtras
from topologies.errors import InputError


def report(folders: Sequence[Path], out: Path | None) -> Published:
    """One run gets its own page and figures. Several get one page, on which their protocols stand together."""
    distinct = list({folder.resolve(): folder for folder in folders}.values())
    extras: PublishedExtras = {}
    if len(distinct) == 1:
        run, folder = open_run(distinct[0]), out or distinct[0]
        replay = open_replay(distinct[0])
        page, figures = publish(run, folder, replay)
        if replay:
            extras["replay"] = str(folder / REPLAY)
    elif out is None:
        raise InputError("the page of several runs belongs to none of their folders; add --out DIR")
    else:
        from orchestrator.experiments.saved_runs import side_by_side
        from orchestrator.results.figures.runs_page import publish_runs

        summary = side_by_side({str(folder): open_run(folder) for folder in distinct})
        page, figures = publish_runs(summary, out)
        extras = {"results": summary["results"], "summary": summary["summary"]}
    return {"page": str(page), "figures": figures, **extras}
