"""The `antlab` command, which is also `python -m orchestrator` and `python -m antlab`."""

import gc
import sys


def main() -> None:
    # Every import is made here, so that Ctrl-C during one of them gives no traceback.
    try:
        from orchestrator import interrupts

        interrupts.exit_at_ctrl_c()
    except KeyboardInterrupt:
        sys.exit(130)
    from orchestrator.shadowing import require_own_packages

    try:
        require_own_packages()
    except ImportError as error:
        print(f"antlab: {error}", file=sys.stderr)
        sys.exit(2)
    # Only now is it safe to import our other packages.
    from orchestrator import cli

    try:
        interrupts.run_command(cli.main)
    finally:
        # Python would otherwise take a simulated lab apart object by object, which adds a twentieth to a run.
        gc.freeze()


if __name__ == "__main__":
    main()
