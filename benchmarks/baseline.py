"""The last release, installed beside the present code, for the benchmarks that measure against it."""

import contextlib
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

RELEASE = "1f2cd4b"
ROOT = Path(__file__).resolve().parent.parent


@contextlib.contextmanager
def installed(commit: str = RELEASE) -> Iterator[Path]:
    """The Python of a new environment that holds `commit`.

    Run it outside the repository's folder, where `-m` would find the present code whichever Python runs it.
    """
    # pip compiles the baseline, so the present code must not pay for compiling either.
    packages = ["antlab", "broker", "nodeagent", "orchestrator", "topologies"]
    subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory(prefix="antlab-baseline-") as folder:
        archive, python = Path(folder, "source.tar.gz"), Path(folder, "venv", "bin", "python")
        command = ["git", "archive", "--prefix=source/", f"--output={archive}", commit]
        if subprocess.run(command, cwd=ROOT).returncode:
            sys.exit(f"commit {commit} is not in this repository; a shallow clone needs `git fetch --unshallow`")
        venv.create(python.parent.parent, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", archive], check=True)
        yield python
