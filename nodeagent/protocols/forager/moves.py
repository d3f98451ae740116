"""A move of one flow or many, as a two-phase commit among the routers that it concerns.

`Prepare` spreads down a tree of them. Each prices its links again, reserves the change, and locks the flows that
start at it; `Vote` sums the quotes on the way back. If the gain still holds, `Decide` has the sources switch their
flows, make before break.

If some flows take the room of others, they switch in turns, with one more `Vote` and `Decide` between two turns. A
router votes for the next turn when the flows of this one have left its links, so no turn rests on a guess at delays.

A move can end up committed in part: a set-up may fail, or the tree may lose a link. The later turns are then called
off, and their flows stay where they are. Every flow still has its old path or its new one, and no link has been taken
past its capacity, because the quotes hold wherever a move stops. But the gain may be lost, and a link may be left over
a lower limit on load, for `Relief` to mend.

A move may add power only if the routers in it have the credit for that, from savings made earlier.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta

from nodeagent.core.flow import Flow
from nodeagent.core.messages import FlowKey, Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.core.timers import Timer
from nodeagent.protocols.forager.plan import Shift, Stop, branches, make_plan, turns_of
from nodeagent.protocols.forager.reservations import REFUSED, Quote, Reservations, Turns
from nodeagent.protocols.overrides import LinkCosts

# A committed move's reservations end when its flows have switched. If a set-up fails, they expire after one or two
# of these periods. A set-up that is merely slower than that is still safe, since each link checks its room again.
_EXPIRY_SECONDS = 5.0

# Of each saving, this share becomes credit for moves that add power. Power plus credit therefore falls with every move.
_CREDIT_SHARE = 0.99
# A turn that is not done after so long has failed. A repair may have put its flow back on the old link.
_TURN_TIMEOUT_SECONDS = 20.0


class Prepare(Message, frozen=True):
    """If not `binding`, it is only a survey: nothing is reserved, and no decision follows."""

    move: int
    binding: bool
    plan: tuple[Stop, ...]
    turns: Turns = ()


class Vote(Message, frozen=True):
    """The summed quotes of the sender and of the routers below it in the tree. After a turn: whether that failed."""

    move: int
    quote: Quote


class Decide(Message, frozen=True):
    """Sent down the tree. It begins a binding move's next turn, or else calls off the turns that are left."""

    move: int
    commit: bool
    # The share of the credit set aside that the move uses.
    spent: Annotated[float, Meta(ge=0, le=1)]


@dataclass(frozen=True, slots=True)
class _Proposal:
    """What only the proposing router knows: whom to tell the outcome, and how much power the move may add."""

    shifts: Sequence[Shift]
    done: Callable[[bool], None]
    allowance: float
    # The power that the move frees beyond its links' curves, or infinity if it is made whatever it costs.
    bonus: float = 0.0


@dataclass(slots=True)
class _Part:
    """This router's part in one move. The router that proposed it has the `proposal` and no `parent`."""

    move: int
    binding: bool
    stop: Stop
    parent: Port | None
    proposal: _Proposal | None
    quote: Quote
    turns: Turns
    turns_begun: int = 0
    # A router below this one has been lost, so it will vote on no turn.
    cut_off: bool = False
    # The credit that this router has set aside for the move.
    credit: float = 0.0
    children: list[Port] = field(default_factory=list)
    awaited: set[str] = field(default_factory=set)


class Moves:
    """This router's side of every move that concerns it, whether it proposed the move or is asked to vote."""

    def __init__(
        self,
        router: RouterServices,
        costs: LinkCosts,
        takes_move: Callable[[dict[FlowKey, Path], float], bool],
        *,
        backs_off: Callable[[], bool],
    ) -> None:
        self._router = router
        self._takes_move = takes_move
        self._backs_off = backs_off
        self.reservations = Reservations(costs)
        self._credit = 0.0
        self._parts: dict[int, _Part] = {}
        # Own flow's target → the move that has locked it.
        self._locks: dict[str, int] = {}
        # The moves committed in this period of the expiry timer, and those committed in the one before.
        self._committed: list[_Part] = []
        self._expiring: list[_Part] = []
        self._expiry_timer = router.clock.timer(self._expire)
        # The moves on whose present turn this router has yet to vote, each with the timer of that turn's time-out.
        self._open_turns: dict[int, Timer] = {}
        self._vote_timer = router.clock.timer(self._vote_on_turns)

    @property
    def busy(self) -> bool:
        return bool(self._parts or self._locks)

    def is_locked(self, target: str) -> bool:
        """Whether the own flow to `target` waits for the decision on a move."""
        return target in self._locks

    def propose(self, shifts: Sequence[Shift], done: Callable[[bool], None], allowance: float = 0.0) -> None:
        """Make the move if it pays, and tell `done` whether its last turn has begun."""
        self._begin(_Proposal(shifts, done, allowance), binding=True)

    def propose_with_bonus(self, shifts: Sequence[Shift], done: Callable[[bool], None], bonus: float) -> None:
        """Make the move if it adds less power than `bonus`, such as that of a link which can then sleep."""
        self._begin(_Proposal(shifts, done, 0.0, bonus), binding=True)

    def survey(self, shifts: Sequence[Shift], done: Callable[[bool], None], allowance: float = 0.0) -> None:
        """Tell `done` whether the move would pay, reserving and locking nothing."""
        self._begin(_Proposal(shifts, done, allowance), binding=False)

    def commit_reserved(self, shift: Shift, quote: Quote, allowance: float) -> bool | None:
        """Move an own flow whose changes of load a claim has reserved at the price `quote`, if that pays.

        None if it would pay, but the protocol does not take it.
        """
        flow = None if shift.flow[1] in self._locks else self._as_planned(shift)
        if not (flow and (quote + Quote(credit=self._credit)).pays(allowance)):
            return False
        if not self._takes_move({shift.flow: shift.new}, quote.saving):
            return None
        if not quote.overload:
            self._credit -= quote.power if quote.power > 0 else _CREDIT_SHARE * quote.power
        self._router.counters["moves_made"] += 1
        self._router.flows.move(flow, shift.new, needs_room=True)
        return True

    def check_turns(self) -> None:
        """Call when a load has changed or a set-up has failed. The votes follow the signals that this causes."""
        if self._open_turns:
            self._vote_timer.within(0.0)

    def on_prepare(self, port: Port, prepare: Prepare) -> None:
        self._prepare(port, prepare, None)

    def on_vote(self, port: Port, vote: Vote) -> None:
        part = self._parts.get(vote.move)
        if part and port.neighbour in part.awaited:
            part.awaited.remove(port.neighbour)
            part.quote += vote.quote
            self.check_turns()
            self._conclude(part)

    def on_decide(self, port: Port, decide: Decide) -> None:
        part = self._parts.get(decide.move)
        if part and part.parent is port:
            self._decide(part, decide.commit, decide.spent)

    def neighbour_down(self, port: Port) -> None:
        for part in list(self._parts.values()):
            if part.parent is port:
                self._decide(part, False, 1.0)
            elif port in part.children:
                part.cut_off = True
                self.check_turns()
                self.on_vote(port, Vote(part.move, REFUSED))

    def cancel_credit(self) -> None:
        """What was saved in one search must not pay for adding power in a later one."""
        self._credit = 0.0

    def _begin(self, proposal: _Proposal, *, binding: bool) -> None:
        shifts = proposal.shifts
        plan = make_plan(self._router.name, shifts, with_sources=binding)
        self._prepare(None, Prepare(self._router.noise.getrandbits(62), binding, plan, turns_of(shifts)), proposal)

    def _prepare(self, parent: Port | None, prepare: Prepare, proposal: _Proposal | None) -> None:
        neighbours = self._router.neighbours
        stop, onward = prepare.plan[0], branches(prepare.plan)
        reachable = all(name in neighbours for name in (*stop.links, *onward))
        quote = self._quote(prepare) if reachable else REFUSED
        part = _Part(prepare.move, prepare.binding, stop, parent, proposal, quote, prepare.turns)
        self._parts[part.move] = part
        if not quote.refused:
            if self._credit:
                part.quote += Quote(credit=self._credit)
            if prepare.binding:
                part.credit, self._credit = self._credit, 0.0
                for name, changes in stop.links.items():
                    self.reservations.reserve(part.move, neighbours[name], changes)
                self._locks.update((shift.flow[1], part.move) for shift in stop.shifts)
            for name, branch in onward.items():
                part.children.append(neighbours[name])
                part.awaited.add(name)
                neighbours[name].signal(Prepare(part.move, part.binding, tuple(branch), part.turns))
        self._conclude(part)

    def _quote(self, prepare: Prepare) -> Quote:
        stop, ports = prepare.plan[0], self._router.neighbours
        if any(shift.flow[1] in self._locks or not self._as_planned(shift) for shift in stop.shifts):
            return REFUSED
        quotes = (
            self.reservations.quote(ports[name], changes, alone=not prepare.binding, turns=prepare.turns)
            for name, changes in stop.links.items()
        )
        return sum(quotes, Quote())

    def _as_planned(self, shift: Shift) -> Flow | None:
        flow = self._router.flows.get(shift.flow[1])
        return (
            flow
            if flow and flow.steady and (flow.path, flow.rate) == (shift.old, shift.rate) and flow.allows(shift.new)
            else None
        )

    def _conclude(self, part: _Part) -> None:
        if part.awaited or part.turns_begun:
            return
        if part.parent:
            part.parent.signal(Vote(part.move, part.quote))
        if not part.binding:
            del self._parts[part.move]
        if part.proposal:
            quote = part.quote
            bonus = part.proposal.bonus
            pays = (not quote.refused and quote.power < bonus) if bonus else quote.pays(part.proposal.allowance)
            if part.binding:
                if quote.crowded and not pays and self._backs_off():
                    self._router.colony.back_off()
                paths = {shift.flow: shift.new for shift in part.proposal.shifts}
                pays = pays and bool(self._takes_move(paths, quote.saving + bonus))
                self._router.counters["moves_made" if pays else "moves_declined"] += 1
                if pays and not quote.overload and quote.power < 0:
                    self._credit -= _CREDIT_SHARE * quote.power
                uphill = pays and not bonus and 0 < quote.power < quote.credit
                self._decide(part, pays, quote.power / quote.credit if uphill else 0.0)
            else:
                part.proposal.done(pays)

    def _decide(self, part: _Part, commit: bool, spent: float) -> None:
        turn, part.turns_begun = part.turns_begun, part.turns_begun + 1
        self._credit += part.credit * (1 - spent)
        part.credit = 0.0
        for port in part.children:
            port.signal(Decide(part.move, commit, spent))
        for shift in part.stop.shifts:
            if (shift.turn == turn or not commit) and self._locks.get(shift.flow[1]) == part.move:
                del self._locks[shift.flow[1]]
                if commit and (flow := self._as_planned(shift)):
                    self._router.flows.move(flow, shift.new, needs_room=True)
        if timeout := self._open_turns.pop(part.move, None):
            timeout.cancel()
        if commit and part.turns_begun < len(part.turns):
            self._await_turn(part)
            return
        del self._parts[part.move]
        if commit:
            self._committed.append(part)
            self._expiry_timer.within(_EXPIRY_SECONDS)
        else:
            self._release(part)
        if part.proposal:
            part.proposal.done(commit)

    def _await_turn(self, part: _Part) -> None:
        part.awaited, part.quote = {port.neighbour for port in part.children}, Quote()
        self._open_turns[part.move] = self._router.clock.timer(lambda: self._vote_on_turn(part, done=False))
        self._open_turns[part.move].start(_TURN_TIMEOUT_SECONDS)
        self.check_turns()

    def _vote_on_turns(self) -> None:
        """A failure is reported at once, since other routers may be waiting for a flow that will never leave."""
        for part in [self._parts[move] for move in self._open_turns]:
            turn, ports = part.turns_begun - 1, self._router.ports
            own = [(self._router.flows.get(shift.flow[1]), shift) for shift in part.stop.shifts if shift.turn == turn]
            stayed = any(not flow or (not flow.pending and flow.path != shift.new) for flow, shift in own)
            yet_to_leave = any(
                change < 0 and flow in part.turns[turn] and flow in ports[name].flows
                for name, changes in part.stop.links.items()
                for flow, change in changes
            )
            if stayed or part.cut_off or part.quote.refused:
                self._vote_on_turn(part, done=False)
            elif not (part.awaited or yet_to_leave or any(flow and flow.pending for flow, _ in own)):
                self._vote_on_turn(part, done=True)

    def _vote_on_turn(self, part: _Part, *, done: bool) -> None:
        self._open_turns.pop(part.move).cancel()
        if part.parent:
            part.parent.signal(Vote(part.move, Quote(refused=not done)))
        else:
            self._decide(part, done, 0.0)

    def _expire(self) -> None:
        for part in self._expiring:
            self._release(part)
        self._expiring, self._committed = self._committed, []
        if self._expiring:
            self._expiry_timer.start(_EXPIRY_SECONDS)

    def _release(self, part: _Part) -> None:
        for changes in part.stop.links.values():
            for flow, _ in changes:
                self.reservations.release(part.move, flow)
