"""Training from end to end: recordings in, a scored and checked model out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regrasp.clock import TICK_S
from regrasp.errors import RegraspError, listing
from regrasp.model import MAX_CHANNELS, Card
from regrasp.quality import Cause, Problem, QualityLimits
from regrasp.recording import Recording
from regrasp.scoring import balanced_accuracy
from regrasp_training import decoder, operating_point
from regrasp_training.export import export
from regrasp_training.heldout import HeldOut
from regrasp_training.streams import Stream, stream
from regrasp_training.trials import Fold, Trial, find_trials, make_folds, require_enough

REST_NAMES = ("rest", "idle", "relax", "baseline", "neutral")


@dataclass(frozen=True)
class Trained:
    content: bytes
    """The model file."""
    card: Card
    used: Counter[str]
    """Trials by class."""
    dropped: str
    """How many trials were left out and why, or nothing."""


def train(
    recordings: Sequence[Recording],
    labels: Mapping[str, str],
    *,
    rest_class: str | None = None,
    budget_per_min: float = 1.0,
    trial_s: float | None = None,
    limits: QualityLimits | None = None,
) -> Trained:
    """Train on runs that have the same channels. ``labels`` maps an event's name to a class."""
    classes = tuple(dict.fromkeys(labels.values()))
    rest_class = _rest_class(classes, rest_class)
    channels = _check_runs(recordings)
    settings, limits = decoder.front_end_for(len(channels)), limits or QualityLimits()
    cued = find_trials(recordings, labels, trial_s)
    require_enough(cued, classes)
    streams = [stream(recording, settings, limits) for recording in recordings]
    trials = [t for t in cued if len(streams[t.run].within(t, settings.window_s))]
    dropped = _why_dropped(set(cued) - set(trials), streams, settings.window_s)
    require_enough(trials, classes, why=dropped)

    folds, held_out_by = make_folds(trials)
    held_out = HeldOut(recordings, trials, classes, rest_class, settings, limits)
    for fold in folds:
        held_out.add(fold, decoder.fit(streams, trials, classes, settings.window_s, fold))
    accuracy = balanced_accuracy(held_out.verdicts, held_out_by)
    free_control = operating_point.choose(held_out.rests, held_out.cued, budget_per_min)
    if rest_class is not None and free_control is None:
        raise RegraspError("There is too little clean rest to set a threshold. Record more rest.")

    final = decoder.fit(streams, trials, classes, settings.window_s, Fold({}))
    card = Card(
        decoder=decoder.NAME,
        channels=channels,
        classes=classes,
        rest_class=rest_class,
        front_end=settings,
        anchor=final.anchor.tolist(),
        class_means=final.class_means.tolist(),
        accuracy=accuracy,
        better_than_chance=accuracy.low > accuracy.chance,
        free_control=free_control,
    )
    features = np.concatenate([s.features[s.answered, 0] for s in streams])
    content = export(final.classifier, card, features)
    return Trained(content, card, Counter(trial.label for trial in trials), dropped)


def _rest_class(classes: Sequence[str], named: str | None) -> str | None:
    if len(classes) < 2:
        raise RegraspError(
            f"The labels give only one class, {listing(classes)}. Give two or more, "
            "as in --labels T0=rest,T1=grasp."
        )
    if named is None:
        return next((c for name in REST_NAMES for c in classes if c.casefold() == name), None)
    if named not in classes:
        raise RegraspError(f"--rest {named} is none of the classes, {listing(classes)}.")
    return named


def _check_runs(recordings: Sequence[Recording]) -> tuple[str, ...]:
    channels = recordings[0].info.channels
    if len(channels) > MAX_CHANNELS:
        raise RegraspError(
            f"There are {len(channels)} channels. Pick up to {MAX_CHANNELS} with --channels."
        )
    for one, other in combinations(recordings, 2):
        if [c.casefold() for c in one.info.channels] != [c.casefold() for c in other.info.channels]:
            raise RegraspError(f"{one.name} and {other.name} differ in their channels.")
        if _same_run(one, other):
            raise RegraspError(
                f"{one.name} and {other.name} hold the same samples, so neither could be held "
                "out from the other. Give each run once."
            )
    return channels


def _same_run(one: Recording, other: Recording) -> bool:
    """Exported twice, a run keeps its wiggles if not its last digits."""
    n_shared = min(one.samples_uv.shape[1], other.samples_uv.shape[1])
    steps, others = (np.nan_to_num(np.diff(run.samples_uv[:, :n_shared])) for run in (one, other))
    return bool(np.abs(steps - others).sum() < 0.05 * np.abs(steps).sum())


def _why_dropped(dropped: set[Trial], streams: Sequence[Stream], window_s: float) -> str:
    n_short = sum(trial.end_s - trial.onset_s < window_s + TICK_S for trial in dropped)
    reasons = []
    if n_short:
        reasons.append(
            f"Left out {n_short} not longer than the {window_s:g} s window; if the annotations "
            "mark only the cue, give the length with --trial-s."
        )
    if n_spoiled := len(dropped) - n_short:
        problems: Counter[Problem] = sum((s.problems for s in streams), Counter())
        worst = max(problems, key=lambda p: (p.cause != Cause.SETTLING, problems[p]))
        reasons.append(f"Left out {n_spoiled} for a bad signal, mostly {worst.advice}")
        reasons += ["An electrode can be left out with --channels."] * bool(worst.channels)
    return " ".join(reasons)
