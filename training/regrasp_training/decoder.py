"""The decoder: logistic regression on the tangent vectors of three bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from regrasp import geometry
from regrasp.arrays import Floats
from regrasp.frontend import FrontEndSettings
from regrasp_training.streams import Stream
from regrasp_training.trials import Fold, Trial

NAME = "tangent"
_C_PER_TRIAL = 0.08
_EVERY = 4  # ticks between training windows; nearer ones add nothing


def front_end_for(n_channels: int) -> FrontEndSettings:
    """A 5 Hz band over 2 s has some 20 degrees of freedom: too few for many channels unaided."""
    return FrontEndSettings(shrinkage=0.0 if n_channels <= 16 else 0.3)


@dataclass(frozen=True, eq=False)
class Decoder:
    classifier: LogisticRegression
    anchor: Floats
    class_means: Floats

    def probabilities(self, stream: Stream) -> Floats:
        """``(n_ticks, n_views, n_classes)``."""
        n_ticks, n_views, n_features = stream.features.shape
        flat: Floats = self.classifier.predict_proba(stream.features.reshape(-1, n_features))
        return flat.reshape(n_ticks, n_views, -1)


def fit(
    streams: Sequence[Stream],
    trials: Sequence[Trial],
    classes: Sequence[str],
    window_s: float,
    without: Fold,
) -> Decoder:
    """Learn from all but one fold, whose samples touch neither the weights nor the anchor."""
    kept = [trial for trial in trials if not without.holds(trial)]
    labels = [trial.label for trial in kept]
    features, targets, weights = [], [], []
    for trial in kept:
        rows = streams[trial.run].within(trial, window_s)[::_EVERY]
        features.append(streams[trial.run].features[rows, 0])
        targets += [classes.index(trial.label)] * len(rows)
        # Classes weigh the same, and so do their trials. The total does not depend on the fold,
        # so held-out output has the scale of the final model's, and a threshold carries over.
        share = 1 / (len(classes) * labels.count(trial.label) * len(rows))
        weights += [len(trials) * share] * len(rows)
    classifier = LogisticRegression(C=_C_PER_TRIAL, max_iter=1000)
    every = np.concatenate(features)
    classifier.fit(every, targets, sample_weight=weights)
    windows = [
        covariance
        for run, stream in enumerate(streams)
        for start_s, end_s in [without.spans_s.get(run, (np.inf, np.inf))]
        for time_s, covariance in stream.covariances.items()
        if not start_s <= time_s < end_s + window_s
    ]
    means = [every[np.equal(targets, index)].mean(axis=0) for index in range(len(classes))]
    return Decoder(classifier, geometry.mean(np.array(windows)), np.array(means))
