"""Solves a `Programme` with HiGHS. No other module imports highspy.

HiGHS runs in a thread of its own, so that the caller's thread can see Ctrl-C. It is asked to stop through a callback,
which it does not call during presolve or a long LP solve. If it does not stop soon, the caller goes on with the best
solution and bound that it has reported. The run then ends by itself, at the latest at its time limit, and a normal
exit of Python waits for that.
"""

import contextlib
import functools
import math
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import highspy
import numpy as np
from highspy.highs import HighsCallbackEvent
from numpy.typing import NDArray

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.solver.programme import Programme, Terms

Options = Mapping[str, bool | float]
Floats = NDArray[np.float64]

# For programmes whose coefficients are rates and watts, which may lie many orders of magnitude apart.
TIGHT_TOLERANCES: Options = {
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}

# How often the caller's thread looks whether the deadline is cancelled, and how long it then waits for HiGHS.
_POLL_SECONDS, _STOP_SECONDS = 0.05, 0.25
# As a multiple of the size of the optimum. A higher cost would change nothing, but for the rounding.
_DEAREST = 1e8


@dataclass(frozen=True, slots=True)
class Solution:
    """What one run of the solver found and proved."""

    # No solution costs less. Infinite if there is proved to be none, and minus infinity if nothing was proved.
    lower: float
    # The value of each variable in the best solution found.
    values: list[float] | None
    # Whether `values` is proved optimal, or the programme infeasible.
    complete: bool
    # Whether the deadline ended the run.
    timed_out: bool = False


class Solver:
    """A copy of a programme in HiGHS, which can be changed a little and solved again without loading it anew.

    Once a run has been cancelled, HiGHS may still be reading the programme, so later changes and runs do nothing.
    """

    def __init__(self, programme: Programme, options: Options = TIGHT_TOLERANCES) -> None:
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        costs, lowest, highest = np.array(programme.columns).T.copy()
        least, most = np.array(programme.rows).T.copy()
        starts, variables = np.array(programme.row_starts, np.int32), np.array(programme.variables, np.int32)
        count, integers = len(costs), np.array(programme.integers, np.int32)
        self._has_integers = bool(programme.integers)
        self._stopping = False
        # What the present run has reported so far.
        self._lower = -math.inf
        self._values: list[float] | None = None
        self._loaded = highspy.HighsStatus.kError not in (
            highs.addVars(count, lowest, highest),
            highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs),
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8)),
            highs.addRows(
                len(starts), least, most, len(variables), starts, variables, np.array(programme.coefficients)
            ),
        )

    def set_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> None:
        """Give these variables a new least and most value."""
        if self._stopping:
            return
        least, most = np.array(list(bounds.values()), float).T.copy()
        self._highs.changeColsBounds(len(bounds), np.array(list(bounds), np.int32), least, most)

    def set_cutoff(self, cost: float) -> None:
        """Do not search for solutions that cost more than this."""
        if not self._stopping:
            self._highs.setOptionValue("objective_bound", cost)

    @contextlib.contextmanager
    def requiring(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> Iterator[None]:
        """One more constraint, until the block ends."""
        highs = self._highs
        if not self._stopping:
            highs.addRow(least, most, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values())))
        try:
            yield
        finally:
            if not self._stopping:
                highs.deleteRows(1, np.array([highs.getNumRow() - 1], np.int32))

    def solve(self, deadline: Deadline, start: Terms | None = None) -> Solution:
        """`start` is a warm start: some or all of the values of a known solution."""
        highs = self._highs
        if self._stopping or deadline.is_cancelled():
            return Solution(-math.inf, None, complete=False, timed_out=True)
        if not self._loaded:
            return Solution(-math.inf, None, complete=False)
        if start:
            highs.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values())))
        highs.setOptionValue("time_limit", deadline.seconds_left())
        self._lower, self._values = -math.inf, None
        run = _threads(os.getpid()).submit(self._run)
        try:
            while not deadline.is_cancelled():
                with contextlib.suppress(TimeoutError):
                    return run.result(_POLL_SECONDS)
        finally:
            self._stopping = not run.done()
        try:
            return run.result(_STOP_SECONDS)
        except TimeoutError:
            return Solution(self._lower, self._values, complete=False, timed_out=True)

    def _run(self) -> Solution:
        highs = self._highs
        highs.cbMipInterrupt.subscribe(self._on_progress)
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        if not self._has_integers:
            highs.cbSimplexInterrupt.subscribe(self._on_progress)
        try:
            highs.run()
            return self._solution()
        finally:
            # The callbacks refer to this object. In that cycle, a large programme would stay in memory.
            highs.clearCallbacks()  # type: ignore[no-untyped-call]

    def _on_progress(self, event: HighsCallbackEvent) -> None:
        if self._has_integers and math.isfinite(lower := event.data_out.mip_dual_bound):
            self._lower = lower
        if self._stopping:
            event.interrupt()

    def _on_solution(self, event: HighsCallbackEvent) -> None:
        self._values = np.asarray(event.data_out.mip_solution).tolist()

    def _solution(self) -> Solution:
        status, info, solution = self._highs.getModelStatus(), self._highs.getInfo(), self._highs.getSolution()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solution(math.inf, None, complete=True)
        complete = status == highspy.HighsModelStatus.kOptimal
        timed_out = status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)
        if self._has_integers and (complete or timed_out):
            lower = info.mip_dual_bound
        else:
            lower = info.objective_function_value if complete else -math.inf
        values = list(solution.col_value) if solution.value_valid else None
        return Solution(lower if math.isfinite(lower) else -math.inf, values, complete, timed_out)


class CoverSolver:
    """For many small linear programmes in turn. Each is over in a moment, so it runs in the caller's thread."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def cheapest(self, starts: NDArray[np.intp], columns: NDArray[np.intp], values: Floats, costs: Floats) -> Floats:
        """For each row of `costs`, the cheapest x ≥ 0 that makes each constraint's sum at least 1, or else zeros.

        The constraints' terms are in compressed sparse row form.
        """
        highs, rows, count, found = self._highs, len(starts), costs.shape[1], np.zeros_like(costs)
        # HiGHS's tolerances are absolute. The dearest constraint, if met alone, gives the size of the optimum.
        sizes = np.minimum.reduceat(costs[:, columns] / values, starts, axis=1).max(axis=1, keepdims=True)
        costs = np.minimum(np.divide(costs, sizes, out=np.sign(costs), where=sizes > 0), _DEAREST)
        highs.passModel(
            *(count, rows, len(values), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(costs[0], np.zeros(count), np.full(count, np.inf), np.ones(rows), np.full(rows, np.inf)),
            *(starts.astype(np.int32), columns.astype(np.int32), values, np.zeros(count, np.int32)),
        )
        for number, each in enumerate(costs):
            highs.changeColsCost(count, np.arange(count, dtype=np.int32), each)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found[number] = highs.getSolution().col_value
        return np.maximum(found, 0.0)


@functools.cache
def _threads(process: int) -> ThreadPoolExecutor:
    """Threads are reused, since a new one would slow a small solve. A forked `process` has none of its parent's."""
    return ThreadPoolExecutor(thread_name_prefix="highs")
