"""Hands. A new kind is one module with a `Hand`, and one line in `HANDS`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from regrasp.errors import RegraspError, listing
from regrasp.hands.sim import SimHand
from regrasp.pose import OPEN, Pose


class Hand(Protocol):
    def move(self, pose: Pose) -> None:
        """Called every tick, so it must not wait."""

    def close(self) -> None: ...


HANDS: dict[str, Callable[[], Hand]] = {"sim": SimHand}


@contextmanager
def open_hand(spec: str) -> Iterator[Hand]:
    """Open a hand by its spec. However the block ends, the hand is left open."""
    if spec not in HANDS:
        raise RegraspError(f"There is no hand {spec!r}. Choose from: {listing(HANDS)}.")
    hand = HANDS[spec]()
    try:
        yield hand
    finally:
        hand.move(OPEN)
        hand.close()
