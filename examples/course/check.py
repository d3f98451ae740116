"""Says whether your answer to a lab works, and if not, why. For example: python check.py 1"""

import argparse
import os
import random
import sys
import tempfile
from pathlib import Path

from checks import lab1, lab2, lab3, lab4
from checks.bench import Bench, NotYet

LABS = {1: lab1, 2: lab2, 3: lab3, 4: lab4}


def check(number, answer=None, *, seed=None, watch=None):
    """Print the verdict, and return whether the answer works. `answer` is a file, or in a notebook a class.

    The first networks are the same for everyone. The last is drawn from `seed`, and by default is new each time.
    """
    lab = LABS[number]
    seed = random.randrange(100_000) if seed is None else seed
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(answer or os.path.relpath(Path(__file__).with_name(lab.FILE)), Path(folder), watch)
        try:
            for title in lab.trials(bench, random.Random(seed)):
                print(f"ok: {title}", flush=True)
        except NotYet as reason:
            print(f"Lab {number} does not work yet. {reason}")
            if bench.has_played and not isinstance(answer, type):
                print(f"To see this run, add: --seed {seed} --watch")
            return False
        finally:
            bench.write_replay()
    print(f"Lab {number} works.")
    return True


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lab", type=int, choices=LABS)
    parser.add_argument("file", nargs="?", help="your answer; by default, the lab's own file")
    parser.add_argument("--seed", type=int, help="draw the same last network as before")
    parser.add_argument("--watch", action="store_true", help="write the last run's replay to watch.html")
    given = parser.parse_args(arguments)
    return 0 if check(given.lab, given.file, seed=given.seed, watch=Path("watch.html") if given.watch else None) else 1


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(main())
