"""The order of the tests under xdist, which keeps the processor busy from the first second to the last.

With `--dist worksteal`, each worker starts on an equal run of the list, and an idle one takes the end of another's.
In the order of the folders, one worker would get all the tests that wait for timers, and they would be left to the end.
"""

from collections import defaultdict

_FOLDERS_THAT_WAIT = {"live", "linux", "dashboard", "deploy", "rehearsal", "runner"}
# Each has a test that computes for over five seconds, and would hold up the end if it began late.
_LONG_FILES = {
    *("test_schedule_command.py", "test_sleep.py", "test_antnet.py"),
    *("test_forager.py", "test_import.py", "test_figures.py"),
}


def spread(items, workers):
    """The first worker begins with the long tests, and the others with those that wait. A file's stay together."""
    files = defaultdict(list)
    for item in items:
        files[item.path].append(item)
    runs, rest = [[] for _ in range(workers)], []
    for path, tests in files.items():
        if path.parent.name in _FOLDERS_THAT_WAIT:
            min(runs[1:] or runs, key=lambda run: sum("antlab" in test.fixturenames for test in run)).extend(tests)
        else:
            (runs[0] if path.name in _LONG_FILES else rest).extend(tests)
    ordered = []
    for number, run in enumerate(runs):
        room = max((len(items) - len(ordered)) // (workers - number) - len(run), 0)
        ordered += run + rest[:room]
        del rest[:room]
    return ordered + rest
