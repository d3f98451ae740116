"""A lab for energy-aware, self-healing routing. docs/python.md is the manual of these names.

    >>> import antlab
    >>> report = antlab.run("sndlib/nobel-us")
    >>> antlab.plot(report, "convergence").savefig("convergence.pdf")

The names are loaded at their first use, so that a router whose protocol imports `antlab.plugin` stays small.
"""
# ruff: noqa: F403, F405 (`__getattr__` provides the names in `__all__`)

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from antlab import plugin
    from orchestrator.api import *

__all__ = [
    "BrokerError",
    "InputError",
    "Lab",
    "NotReached",
    "bound",
    "compare",
    "inspect",
    "live",
    "locate",
    "plan_guard",
    "plan_schedule",
    "plan_sleep",
    "plan_survive",
    "plot",
    "plugin",
    "replay",
    "run",
    "saved_report",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'antlab' has no attribute {name!r}")
    if name == "plugin":
        return importlib.import_module("antlab.plugin")
    return getattr(importlib.import_module("orchestrator.api"), name)


def __dir__() -> list[str]:
    return __all__


def _require_own_packages() -> None:
    """`orchestrator` can check the others, once it is known to be ours."""
    spec = importlib.util.find_spec("orchestrator")
    if spec and spec.origin and Path(spec.origin).resolve().parents[1] != Path(__file__).resolve().parents[1]:
        raise ImportError(
            f"{spec.origin} hides antlab's own package 'orchestrator'; rename it, or work in another folder"
        )
    from orchestrator.shadowing import require_own_packages

    require_own_packages()


_require_own_packages()
