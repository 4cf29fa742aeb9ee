"""What decoders say about runs or blocks that they never saw."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from regrasp.frontend import FrontEndSettings
from regrasp.quality import QualityLimits
from regrasp.recording import Recording
from regrasp_training.decoder import Decoder
from regrasp_training.operating_point import Stretch, weigh
from regrasp_training.streams import Stream, long_rest, stream
from regrasp_training.trials import Fold, Trial


@dataclass
class HeldOut:
    """Collects the output of each fold in turn."""

    recordings: Sequence[Recording]
    trials: Sequence[Trial]
    classes: Sequence[str]
    rest_class: str | None
    settings: FrontEndSettings
    limits: QualityLimits
    verdicts: list[tuple[str, str]] = field(default_factory=list)
    """(truth, guess) for each trial."""
    cued: list[Stretch] = field(default_factory=list)
    rests: list[Stretch] = field(default_factory=list)

    def add(self, fold: Fold, decoder: Decoder) -> None:
        """Play each run of a fold from its start, as the device would, and keep the fold's part."""
        for run, (start_s, end_s) in fold.spans_s.items():
            held = [trial for trial in self.trials if trial.run == run and fold.holds(trial)]
            whole = self.recordings[run]
            n_needed = round((held[-1].end_s + 1) * whole.info.rate_hz)
            recording = replace(whole, samples_uv=whole.samples_uv[:, :n_needed])
            played = stream(recording, self.settings, self.limits, decoder.anchor)
            recent = decoder.probabilities(played)[:, 0]
            for trial in held:
                mean = recent[played.within(trial, self.settings.window_s)].mean(axis=0)
                self.verdicts.append((trial.label, self.classes[int(mean.argmax())]))
            if self.rest_class is None:
                continue
            imagery = [trial for trial in held if trial.label != self.rest_class]
            cued = self._stretch(played, decoder, played.time_s >= start_s)
            self.cued.append(replace(cued, imagery=imagery))
            so_far = [trial for trial in self.trials if trial.run == run and trial.onset_s < end_s]
            rest, origins_s = long_rest(whole, [t for t in so_far if t.label == self.rest_class])
            if rest.duration_s > self.settings.window_s:
                played = stream(rest, self.settings, self.limits, decoder.anchor)
                recorded_s = origins_s[np.rint(played.time_s * whole.info.rate_hz).astype(int)]
                self.rests.append(self._stretch(played, decoder, recorded_s >= start_s))

    def _stretch(self, played: Stream, decoder: Decoder, keep: NDArray[np.bool_]) -> Stretch:
        assert self.rest_class is not None
        evidence = weigh(played, decoder.probabilities(played), self.classes, self.rest_class)
        return Stretch(played.time_s[keep].tolist(), [evidence[i] for i in np.flatnonzero(keep)])
