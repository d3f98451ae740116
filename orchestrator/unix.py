"""Live labs need Unix. Everything else runs without it, and so imports its modules only where they are used."""

import importlib
import os

from topologies.errors import InputError

LIVE_LABS_NEED = (
    "a live lab needs Linux or macOS, for fork and Unix's file locks; on Windows, use WSL or Docker, "
    "or simulate the lab with `antlab run`, whose engine is sim"
)


def is_unix() -> bool:
    try:
        for module in ("fcntl", "resource", "termios"):
            importlib.import_module(module)
    except ImportError:
        return False
    return hasattr(os, "fork")


def require_unix() -> None:
    if not is_unix():
        raise InputError(LIVE_LABS_NEED)
