"""Recording a batch run, so that its report can have a replay."""

import math

from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.recording import Recording
from orchestrator.conductor.report import view
from orchestrator.dashboard.replay import Replay, replay_of

# Small enough to send by mail.
_MOST_BYTES = 3 * 2**20
# A lab of packets changes all the time, so its moments are spaced by this share of its age.
_SPACING_OF_PACKETS = 0.01


class Recorder:
    """`replay` is set once the run has finished, if it got as far as routing its flows."""

    def __init__(self, engine: str) -> None:
        self.replay: Replay | None = None
        self._engine = engine
        self._recording: Recording | None = None
        self._due = -math.inf

    def update(self, conductor: Conductor, now: float) -> None:
        """It is called after every step of an engine, and does next to nothing after most."""
        if now < self._due:
            return
        recording = self._recording = self._recording or Recording(conductor, self._engine, _MOST_BYTES)
        if recording.update(now):
            rest = recording.rest_seconds if self._engine == "mqtt" else 0.0
            spacing = 0.0 if conductor.kind.stands_still else _SPACING_OF_PACKETS * conductor.seconds(now)
            self._due = now + max(rest, spacing)

    def finish(self, conductor: Conductor, now: float) -> None:
        self._due = -math.inf
        self.update(conductor, now)
        if self._recording and self._recording.moments:
            self.replay = replay_of(conductor, view(conductor, self._engine, now), self._recording)
