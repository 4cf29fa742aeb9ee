"""The causal front end: samples in, tangent-space features out. Training runs this same code."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from regrasp import geometry
from regrasp.arrays import Floats
from regrasp.clock import ticks
from regrasp.errors import RegraspError
from regrasp.filters import FilterBank, band_pass
from regrasp.quality import Cause, Problem, QualityLimits, QualityMonitor
from regrasp.recording import SignalInfo
from regrasp.schema import Schema, number

MAX_RATE_HZ = 10_000
_SETTLING = (Problem(Cause.SETTLING),)
_UPDATE_TICKS = ticks(0.5)  # neighbouring windows are nearly the same
_LOADING = 1e-4  # of each variance, so that copied or average-referenced channels stay invertible
# Log power common to all electrodes. Within this span a change since calibration is taken to be
# the brain's; beyond it, the contacts'.
_BRAIN_SPAN = (-0.15, 0.3)


class FrontEndSettings(Schema):
    """Stored in each model, in seconds and hertz, so that it holds at any rate."""

    bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((8.0, 13.0), (13.0, 20.0), (20.0, 30.0)), min_length=1, max_length=16
    )
    filter_order: int = Field(default=4, ge=2, le=8, multiple_of=2)
    window_s: float = number(2.0, 0.5, 10)
    recentre_s: float = number(30.0, 5, 3600)
    """The time constant of the running reference."""
    shrinkage: float = number(0.0, 0, 0.9)
    """How far each window is drawn toward its reference."""

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if not all(0 < low < high for low, high in self.bands_hz):
            raise ValueError("each band needs a low edge above 0 and a high edge above that.")
        return self

    def n_features(self, n_channels: int) -> int:
        return len(self.bands_hz) * n_channels * (n_channels + 1) // 2


class FrontEnd:
    """Quality checks, band covariances over a sliding window, and two views of that window.

    The *recent* view measures it from a running mean, which cancels the day's gains and drift
    but, through a long rest, makes rest look like the boundary. The *anchored* view adds how far
    that mean has moved from ``anchor``, the mean at calibration,
    ``(n_bands, n_channels, n_channels)``. Without an anchor there is only the recent view.
    """

    def __init__(
        self,
        settings: FrontEndSettings,
        info: SignalInfo,
        limits: QualityLimits,
        anchor: Floats | None = None,
    ) -> None:
        top_hz = max(high for _, high in settings.bands_hz)
        if not 2.1 * top_hz <= info.rate_hz <= MAX_RATE_HZ:
            raise RegraspError(
                f"The signal has {info.rate_hz:g} samples a second. Rhythms up to {top_hz:g} Hz "
                f"need from {2.1 * top_hz:g} to {MAX_RATE_HZ}."
            )
        n_channels = len(info.channels)
        cascades = [
            band_pass(low, high, info.rate_hz, order=settings.filter_order)
            for low, high in settings.bands_hz
        ]
        self._quality = QualityMonitor(info, limits)
        self._bank = FilterBank(cascades, n_channels)
        self._anchor = None if anchor is None else _Anchor(anchor)
        self._offsets = np.zeros((1 if anchor is None else 2, settings.n_features(n_channels)))
        self._running = True
        self._shrinkage = settings.shrinkage
        self._slowest = _UPDATE_TICKS / ticks(settings.recentre_s)
        self._loading = 1 + _LOADING * np.eye(n_channels)
        self._window = ticks(settings.window_s)
        self._scatters = np.zeros((self._window, len(cascades), n_channels, n_channels))
        self._counts = [0] * self._window
        self._n_ticks = self._n_clean = self._n_windows = 0
        self.covariance: Floats = self._scatters.sum(axis=0)
        """The latest window, ``(n_bands, n_channels, n_channels)``."""
        self._root = self._whitener = self.covariance

    def step(self, block: Floats) -> tuple[Floats | None, tuple[Problem, ...]]:
        """Take ``(n_channels, n_samples)`` microvolts.

        Return features, ``(n_views, n_features)`` with the recent view first, or None and why.
        """
        block, problems = self._quality.step(block)
        filtered = self._bank(block)
        slot = self._n_ticks % self._window
        self._n_ticks += 1
        if problems:  # a spoiled tick never enters a window
            self._scatters[slot] = self._counts[slot] = 0
            if not any(self._counts):  # the electrodes may come back sitting differently
                self._n_clean = self._n_windows = 0
            return None, problems
        np.matmul(filtered.swapaxes(1, 2), filtered, out=self._scatters[slot])
        self._counts[slot] = block.shape[1]
        self._n_clean += 1
        if self._n_clean < self._window or self._counts.count(0) > self._window // 2:
            return None, _SETTLING
        self.covariance = self._scatters.sum(axis=0) * (self._loading / sum(self._counts))
        return self._features(), ()

    def recentre(self, reference: Floats, *, running: bool) -> None:
        """Take a given reference as today's anchor, and keep it fixed unless ``running``."""
        self._anchor, self._running = _Anchor(reference), running
        self._n_windows = round(_UPDATE_TICKS / self._slowest)
        self._move_reference(reference)

    def _features(self) -> Floats:
        if self._running and self._n_windows == 0:
            self._move_reference(self.covariance)
        tangents = geometry.spectral(self._whitener @ self.covariance @ self._whitener, self._log)
        features = geometry.vectorise(tangents).ravel() + self._offsets
        self._n_windows += 1
        if self._running and self._n_windows % _UPDATE_TICKS == 0:
            share = max(1 / (1 + self._n_windows // _UPDATE_TICKS), self._slowest)
            self._move_reference(geometry.exp_map(share * tangents, self._root))
        return features

    def _log(self, values: Floats) -> Floats:
        return np.log(values * (1 - self._shrinkage) + self._shrinkage)

    def _move_reference(self, reference: Floats) -> None:
        self._root, self._whitener = geometry.roots(reference)
        if self._anchor is not None:
            self._offsets[1:] = self._anchor.offset_of(reference)


class _Anchor:
    """The mean covariance at calibration."""

    def __init__(self, covariance: Floats) -> None:
        self._variances = covariance.diagonal(axis1=1, axis2=2)
        _, self._whitener = geometry.roots(covariance)

    def offset_of(self, reference: Floats) -> Floats:
        """How far a reference has moved from here, as features, less what gains explain."""
        log_power = np.log(reference.diagonal(axis1=1, axis2=2) / self._variances).mean(axis=0)
        brain = min(max(log_power.mean(), _BRAIN_SPAN[0]), _BRAIN_SPAN[1])
        gains = np.exp((log_power - brain) / 2)
        rescaled = reference / (gains * gains[:, None])
        return geometry.vectorise(geometry.log_map(rescaled, self._whitener)).ravel()
