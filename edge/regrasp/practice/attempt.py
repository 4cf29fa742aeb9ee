"""What the decoder said over one stretch of imagery, or of baseline."""

from collections import Counter

from regrasp.arrays import Floats
from regrasp.clock import ticks
from regrasp.practice.adaptation import Adaptation
from regrasp.tick import Decision

_WINDOW_S = 2.0  # of the model that will be trained, when there is none yet
_EVERY = ticks(0.5)


class Attempt:
    """Only ticks whose whole window lies inside the stretch are evidence."""

    def __init__(self, adaptation: Adaptation | None) -> None:
        self.windows: list[Floats] = []
        self.n_clean = 0
        self.moved = False
        self._adaptation = adaptation
        self._n_judged = -ticks(adaptation.window_s if adaptation else _WINDOW_S)
        self._sums: Counter[str] = Counter()
        self._first: Decision | None = None

    def add(self, decision: Decision) -> None:
        self._first = self._first or decision
        self.moved |= decision.intent is not None and decision.pose != self._first.pose
        self._n_judged += 1
        if self._n_judged < 0 or decision.problems:
            return
        if self._adaptation and self.n_clean % _EVERY == 0:
            self.windows.append(self._adaptation.window())
        self.n_clean += 1
        self._sums.update(decision.probabilities)

    @property
    def spoiled(self) -> bool:
        return self.n_clean <= max(self._n_judged, 0) / 2

    def guess(self, cues: tuple[str, ...]) -> str | None:
        """The cue with the highest mean probability."""
        if self._adaptation is None or self.spoiled:
            return None
        classes = self._adaptation.classes
        return max(cues, key=lambda cue: self._sums[classes[cue]])
