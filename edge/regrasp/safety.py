"""The one layer between any intent and any hand."""

from regrasp.clock import TICK_S, ticks
from regrasp.pose import OPEN, Pose
from regrasp.schema import Schema, number


class SafetyLimits(Schema):
    travel_s: float = number(0.5, 0.2, 10)
    """The least time from open to closed."""
    max_hold_s: float = number(10.0, 1, 600)


class Safety:
    """Limits speed and the length of a hold, and closes nothing on a signal it cannot trust."""

    def __init__(self, limits: SafetyLimits) -> None:
        self._stride = TICK_S / limits.travel_s
        self._longest = ticks(limits.max_hold_s)
        self._n_held = 0
        self._spent = False
        self._pose = OPEN

    def step(self, wanted: Pose, *, trusted: bool) -> Pose:
        """Return the pose to command on this tick."""
        self._n_held = 0 if self._pose == OPEN else self._n_held + 1
        if self._n_held >= self._longest:
            self._spent = True
        elif self._pose == wanted == OPEN:  # only a new intent may close the hand again
            self._spent = False
        target = OPEN if self._spent else wanted
        if target != self._pose:
            closing = self._stride if trusted else 0.0
            self._pose = Pose._make(
                min(max(goal, now - self._stride, 0.0), now + closing, 1.0)
                for goal, now in zip(target, self._pose, strict=True)
            )
        return self._pose
