"""When a source launches its ants.

Ants are self-clocked: only a window of them is in flight at a time, and a round begins when the last one's ants are
home. A busy machine therefore gets slower rounds, not longer queues.
"""

import itertools
from collections import deque
from collections.abc import Callable

from nodeagent.core.flow import Flow
from nodeagent.core.flows import Flows
from nodeagent.core.node import Node

WINDOW = 64
# With no restless flow, a round still goes out this often, to notice changes that no message announced.
REST_SECONDS = 60.0
# A window below 1 is one ant at a time, with pauses: it is in flight for that share of the time.
_SMALLEST_WINDOW = 1 / 16
# Factors on the window, for a `back_off` and for a returned ant. They cancel out at one back-off in eight ants.
_SHRINKING, _GROWTH = 0.7, 1.05
_SHORTEST_TIMEOUT = 0.5
_LONGEST_TIMEOUT = 120.0
# A long time-out is recomputed this often, since the overload that made it long may be over.
_RECHECK_SECONDS = 5.0


class Colony:
    """Launches rounds of one ant for each flow. Without `start`, as under `spf`, it launches none."""

    def __init__(self, node: Node, flows: Flows) -> None:
        self._node = node
        self._flows = flows
        self.launch: Callable[[Flow, int], None] | None = None
        self._is_restless: Callable[[Flow], bool] = lambda flow: False
        self._round_time: Callable[[], float] = lambda: 0.0
        # The mean time between two launches of this round.
        self._spacing = 0.0
        self._numbers = itertools.count(1)
        self._waiting: deque[Flow] = deque()
        self._in_flight: dict[int, float] = {}
        self._given_up: tuple[int, float] | None = None
        self._round_began = node.clock.now
        self._round_trip = 0.0
        self._longest_path = 0
        self._window = float(WINDOW)
        self._pause_timer = node.clock.timer(self._fill_window)
        self._straggler_share = 0.0
        self._in_round = self._at_rest = False
        # One round is under way in a paused lab.
        self.stepping = False
        self._round_timer = node.clock.timer(self._begin_round, routine=True)
        self._loss_timer = node.clock.timer(self._give_up_on_lost_ants)

    def start(
        self,
        launch: Callable[[Flow, int], None],
        is_restless: Callable[[Flow], bool],
        straggler_share: float = 0.0,
        round_time: Callable[[], float] = lambda: 0.0,
    ) -> None:
        """`launch(flow, number)` sends one ant, whose return is reported to `returned(number)`.

        A flow is restless while its path may still improve. Rounds follow each other quickly for those flows, and
        slowly once there is none. A round does not wait for the slowest `straggler_share` of its ants. Those of
        restless flows leave at random times over about `round_time()` seconds, the largest flow's first.
        """
        if guard := self._node.guard:
            launch, is_restless, round_time = guard.wrap(launch), guard.wrap(is_restless), guard.wrap(round_time)
        self.launch, self._is_restless, self._round_time = launch, is_restless, round_time
        self._straggler_share = straggler_share

    def returned(self, number: int) -> None:
        launched = self._in_flight.pop(number, None)
        if launched is not None:
            took = self._node.clock.now - launched
            self._round_trip = max(0.98 * self._round_trip, took)
            self._window = min(_GROWTH * self._window, WINDOW)
            if self._window < 1:
                self._pause_timer.start(took * (1 / self._window - 1))
            self._fill_window()
        elif self._given_up and number == self._given_up[0]:
            # The ant was slow and not lost. Its round trip must count, or a time-out that is too short stays so.
            self._round_trip = max(self._round_trip, self._node.clock.now - self._given_up[1])

    def step(self) -> None:
        """Send one ant for each flow, resting or not, although the lab is paused."""
        if self.launch and not self.stepping:
            self.stepping = True
            self._begin_round()

    def renew(self, number: int) -> bool:
        """Let another ant take the place of one that has just come home. False if no more may be launched."""
        node = self._node
        if number not in self._in_flight or self._is_held or self._ants_left() <= 0:
            return False
        self._in_flight[number] = node.clock.now
        node.counters["ants"] += 1
        return True

    def skip(self, number: int) -> None:
        """For `launch` to call if it lets a flow sit this round out."""
        del self._in_flight[number]
        self._node.counters["ants"] -= 1

    def back_off(self) -> None:
        """Shrink the window, because the moves that the ants propose conflict with each other."""
        self._window = max(_SHRINKING * min(self._window, len(self._in_flight)), _SMALLEST_WINDOW)

    def reschedule(self) -> None:
        """Set the time of the next round. Call it when a flow may have become restless, or the settings change."""
        if self.launch is None or self._in_round:
            return
        node = self._node
        if node.settings.paused or self.spent:
            self._round_timer.cancel()
        elif self.searching:
            due = self._round_began + node.settings.round_interval - node.clock.now
            self._round_timer.start(max(due, 0.0))
        elif self._round_timer.deadline is None and len(self._flows):
            self._round_timer.start(REST_SECONDS * node.noise.uniform(0.75, 1.0))

    @property
    def searching(self) -> bool:
        if (self._in_round or self._in_flight) and not self._at_rest:
            return True
        return any(flow.current and self._is_restless(flow) for flow in self._flows)

    @property
    def spent(self) -> bool:
        """Whether all the ants that `most_rounds` allows have been sent, and none is in flight."""
        return self._ants_left() <= 0 and not self._in_flight

    @property
    def _is_held(self) -> bool:
        return self._node.settings.paused and not self.stepping

    @property
    def _timeout(self) -> float:
        # A time-out that is too short replaces ants that are still in flight, which overloads a busy machine further.
        node = self._node
        there_and_back = 2 * self._longest_path * max(node.hop_time(), node.clock.lag)
        return min(max(_SHORTEST_TIMEOUT, 3 * self._round_trip, 6 * there_and_back), _LONGEST_TIMEOUT)

    def _ants_left(self) -> float:
        node = self._node
        most = node.settings.most_rounds
        return float("inf") if most is None else most * len(self._flows) - node.counters["ants"]

    def _begin_round(self) -> None:
        routed = [flow for flow in self._flows if flow.current]
        self._longest_path = max((len(flow.path) for flow in routed), default=0)
        restless = routed if self.stepping else [flow for flow in routed if self._is_restless(flow)]
        self._waiting, self._at_rest = deque(restless or routed), not restless
        self._round_began = self._node.clock.now
        self._in_round = True
        self._spacing = (self._round_time() or 0.0) / len(restless) if restless else 0.0
        if self._spacing:
            self._waiting = deque(sorted(restless, key=lambda flow: -flow.rate))
            self._pause()
        self._fill_window()

    def _pause(self) -> None:
        self._pause_timer.start_roughly(2 * self._spacing * self._node.noise.random())

    def _fill_window(self) -> None:
        node = self._node
        assert self.launch
        if self._is_held:
            self._waiting.clear()
        while self._waiting and self._may_launch():
            flow = self._waiting.popleft()
            if flow.steady and self._flows.get(flow.target) is flow:
                number = next(self._numbers)
                self._in_flight[number] = node.clock.now
                node.counters["ants"] += 1
                if self._spacing and self._waiting:
                    self._pause()
                self.launch(flow, number)
        if self._ants_left() <= 0:
            self._waiting.clear()
        if self._in_flight:
            if self._loss_timer.deadline is None:
                self._loss_timer.start(min(self._timeout, _RECHECK_SECONDS))
        elif not self._waiting:
            self._loss_timer.cancel()
            self.stepping, node.changed = False, True
        stragglers = int(self._straggler_share * min(len(self._flows), WINDOW))
        if self._in_round and len(self._in_flight) <= stragglers and not self._waiting:
            self._in_round = False
            node.changed = node.round_ended = True
            self.reschedule()

    def _may_launch(self) -> bool:
        has_room = len(self._in_flight) < max(self._window // 1, 1)
        return has_room and self._pause_timer.deadline is None and self._ants_left() > 0

    def _give_up_on_lost_ants(self) -> None:
        overdue = self._node.clock.now - 0.999 * self._timeout
        for number in [number for number, launched in self._in_flight.items() if launched <= overdue]:
            self._given_up = (number, self._in_flight.pop(number))
        self._fill_window()
