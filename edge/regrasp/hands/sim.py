"""The simulated hand."""

from regrasp.pose import OPEN, Pose


class SimHand:
    """Is at once wherever it is told to be."""

    def __init__(self) -> None:
        self.pose = OPEN

    def move(self, pose: Pose) -> None:
        self.pose = pose

    def close(self) -> None:
        """There is nothing to release."""
