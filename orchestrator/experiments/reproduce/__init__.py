"""`antlab reproduce`: each table and figure of a paper's results, from our own runs, beside the paper's numbers.

To add a paper, give it a module or a package under `papers/` with a `PAPER`, name it in `papers/__init__.py`, and run
`make docs`, which lists its verdicts in docs/results.md. This is table 3 of `papers/rodriguez/`, simplified:

    def route(network: str, curve: str, protocol: str, rounds: int, seed: int) -> list[Row]:
        from orchestrator.runner.running import run_scenario
        ...
        return [{"saving": 100 * report["saving"], "hops": hops}]

    def trials(quick: bool) -> list[Trial]:
        seeds = range(1, 3 if quick else 6)
        return grid(route, network="lattice:8", curve=("log", "cubic"), protocol="antnet", rounds=1000, seed=seeds)

    def present(rows: list[Row]) -> list[Output]:
        paper = [{"curve": "log", "saving": 12.16, "hops": 9.70}, {"curve": "cubic", "saving": 70.08, "hops": 9.88}]
        summary = summarise(rows, by=("curve", "protocol"), measures=("saving", "hops"), paper=paper)
        bars = Bars(means(summary, "curve", "saving", by="protocol"), y_label="Saving against spf (%)")
        return [Table(summary), Chart([bars])]

    TABLE_3 = Entry("rodriguez-table-3", "Table 3", "Savings and path lengths on the lattice", Verdict.DIFFERS,
                    reason="...", setup="...", stand_in="...", trials=trials, present=present)

- A **trial** (`entry.py`) is a module-level function and its keyword arguments, which are numbers, text, flags or None.
  It runs in a worker process and returns rows of such values. Trials that are equal are computed once, whichever
  entries ask for them. A folder keeps each under its function's name and its arguments, so use a new folder after
  changing what a function does.
- `present` gets the rows of all the entry's trials, each with its trial's arguments added. Rows need not have the same
  keys: a trace or a distribution is a row for each time or sample, and can stand beside a row of totals.
- `rows.py` turns rows into means, 95% intervals and medians (`summarise`) or into `quantiles`, and those into the
  series of a chart (`means`, `spreads`).
- `present` returns a `Table`, a `Chart` of `results/figures/charts.py`, or a `Drawing` that the entry makes itself.
- Listing imports every paper, so a paper imports matplotlib, numpy, networkx and highspy, and what loads them, only
  inside its functions. The quick trials of an entry take under a minute on one core.
"""
