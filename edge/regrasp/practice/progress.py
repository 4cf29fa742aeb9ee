"""Trials, and what they add up to. Help is never mixed into accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass

from regrasp.scoring import Accuracy, balanced_accuracy

_STUCK_TRIALS, _STUCK_MISSES = 8, 3


@dataclass(frozen=True)
class Trial:
    onset_s: float
    duration_s: float
    cue: str
    guess: str | None
    """None with no model, or when spoiled."""
    attempt: int
    """1 for a first try. Later ones are help."""
    spoiled: bool
    moved: bool


@dataclass(frozen=True)
class Progress:
    duration_s: float
    n_trials: int
    """First tries with a usable signal."""
    n_hits: int
    n_spoiled: int
    n_retries: int
    n_retry_hits: int
    n_movements: int
    accuracy: Accuracy | None

    @property
    def above_chance(self) -> bool:
        return self.accuracy is not None and self.accuracy.low > self.accuracy.chance


def add_up(trials: Sequence[Trial], duration_s: float, n_free_closings: int) -> Progress:
    first = [trial for trial in trials if trial.attempt == 1 and not trial.spoiled]
    later = [trial for trial in trials if trial.attempt > 1 and not trial.spoiled]
    verdicts = [(trial.cue, trial.guess) for trial in first if trial.guess is not None]
    mixed = len({cue for cue, _ in verdicts}) > 1
    return Progress(
        duration_s=duration_s,
        n_trials=len(first),
        n_hits=sum(trial.guess == trial.cue for trial in first),
        n_spoiled=sum(trial.spoiled for trial in trials),
        n_retries=len(later),
        n_retry_hits=sum(trial.guess == trial.cue for trial in later),
        n_movements=sum(trial.moved for trial in trials) + n_free_closings,
        accuracy=balanced_accuracy(verdicts, "each trial, before learning") if mixed else None,
    )


def is_stuck(trials: Sequence[Trial]) -> bool:
    """Whether the decoder has lately given one answer, whatever was cued."""
    recent = [t for t in trials if t.guess is not None and t.attempt == 1][-_STUCK_TRIALS:]
    return (
        len(recent) == _STUCK_TRIALS
        and len({trial.guess for trial in recent}) == 1
        and sum(trial.guess != trial.cue for trial in recent) >= _STUCK_MISSES
    )
