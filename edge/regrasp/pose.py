"""What a hand is told."""

from typing import NamedTuple


class Pose(NamedTuple):
    """Each finger's closure, from 0 (open) to 1 (closed)."""

    thumb: float
    pointer: float
    middle: float
    ring: float
    little: float

    @classmethod
    def uniform(cls, closure: float) -> "Pose":
        return cls(closure, closure, closure, closure, closure)

    @property
    def closure(self) -> float:
        """That of the most closed finger."""
        return max(self)


OPEN = Pose.uniform(0.0)
CLOSED = Pose.uniform(1.0)
