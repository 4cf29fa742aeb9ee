"""Signal quality: whether a tick's samples can be trusted and, if not, which electrode is why."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from regrasp.arrays import Floats
from regrasp.clock import ticks
from regrasp.filters import Biquad, FilterBank, band_pass, mains_notches
from regrasp.recording import SignalInfo, hold_last
from regrasp.schema import Schema, number


class Cause(StrEnum):
    """Why a tick withholds its answer."""

    LOST = "lost samples"
    RAILED = "railed"
    FLAT = "flat"
    NOISE = "noise only"
    MAINS = "mains hum"
    BLINK = "blink or movement"
    MUSCLE = "muscle"
    NO_SOURCE = "no headset"
    LATE = "late"
    SETTLING = "settling"


PASSING = frozenset({Cause.BLINK, Cause.MUSCLE, Cause.SETTLING})
"""Causes that go away by themselves, so nobody need be told of each."""

MENDS = {
    Cause.LOST: "Bring the dongle nearer to the headset.",
    Cause.RAILED: "Press the electrode against the scalp; if all are railed, check the ear clips.",
    Cause.FLAT: "Check that the electrode is plugged in and its channel is switched on.",
    Cause.NOISE: "No EEG reaches the amplifier. Check the electrode's lead.",
    Cause.MAINS: "Improve the electrode's contact, and move away from chargers and cables.",
    Cause.SETTLING: "Decoding needs 2 s of clean signal.",
    Cause.MUSCLE: "Relax the jaw and neck.",
}


@dataclass(frozen=True)
class Problem:
    cause: Cause
    channels: tuple[str, ...] = ()
    detail: str = ""

    def __str__(self) -> str:
        which = self.detail or " ".join(self.channels)
        return f"{self.cause}: {which}" if which else str(self.cause)

    @property
    def advice(self) -> str:
        """The problem and its mend, as sentences."""
        return f"{str(self).rstrip('.')}. {MENDS.get(self.cause, '')}".strip()


class QualityLimits(Schema):
    """RMS microvolts. docs/signal-path.md says how each is used."""

    noise_floor_uv: float = number(0.4, 0.05, 10)
    mains_uv: float = number(200.0, 10, 2000)
    blink_uv: float = number(80.0, 20, 1000)
    muscle_uv: float = number(15.0, 3, 200)


_BANDS_HZ = ((1.0, 6.0), (8.0, 30.0), (30.0, 44.0), (46.0, 64.0))
_EYES, _RHYTHMS, _MUSCLE, _MAINS = range(4)
_WIDTHS_HZ = np.array([[high - low] for low, high in _BANDS_HZ[:_MAINS]])
_ABSURD_UV = 1e8  # beyond any amplifier, and far from overflowing a filter
_BRIDGED_SHARE = 0.15  # of a tick: two samples at 250 Hz
_CLIPPED_SAMPLES = 3  # a file scaled to fit its own extremes touches them once or twice
_BURST_RATIO = 25.0  # in power, over what is usual for the electrode
_BURST_CEILING = 16.0  # in power, over the configured limit: a burst whatever is usual
_WHITE_RATIO = 1.8  # between the densities of the strongest and the weakest band
_USUAL_TICKS = ticks(8.0)
_BRIEF_TICKS = ticks(0.25)


class QualityMonitor:
    """Checks one block a tick, and hands it on with gaps bridged and the first offset removed."""

    def __init__(self, info: SignalInfo, limits: QualityLimits) -> None:
        n_channels = len(info.channels)
        self._channels = info.channels
        self._low_rail, self._high_rail = info.rails_uv.clip(-_ABSURD_UV, _ABSURD_UV).T.copy()
        self._bank = FilterBank(_cascades(info.rate_hz), n_channels)
        self._floor_power = limits.noise_floor_uv**2
        # Rhythms themselves wax and wane, so their band gets more room than the muscle band.
        bursts_uv = [limits.blink_uv, 3 * limits.muscle_uv, limits.muscle_uv]
        self._least = np.array([*bursts_uv, limits.mains_uv])[:, None] ** 2
        self._most = self._least * np.array([_BURST_CEILING] * 3 + [1.0])[:, None]
        self._usual = np.zeros((len(_BANDS_HZ), n_channels))
        self._limits: Floats = self._most
        self._n_learned = 0
        self._white: tuple[Problem, ...] = ()
        self._recent = np.full((_BRIEF_TICKS, *self._usual.shape), np.inf)
        self._n_ticks = self._n_sound = 0
        self._offset = np.full((n_channels, 1), np.nan)
        self._has_offset = False
        self._last: Floats = np.zeros(n_channels)
        self._fault: tuple[Problem, ...] = ()
        self._n_clear = 0

    def step(self, block: Floats) -> tuple[Floats, tuple[Problem, ...]]:
        """Return the block, ``(n_channels, n_samples)`` and now finite, and its problems."""
        high, low = block.max(axis=1), block.min(axis=1)
        # NaN fails every comparison, so this one test clears an ordinary block.
        ordinary = (high < self._high_rail) & (low > self._low_rail) & (high > low)
        if self._has_offset and np.count_nonzero(ordinary) == len(ordinary):
            faults: tuple[Problem, ...] = ()
            block = block - self._offset
        else:
            block, faults = self._repair(block)
        self._last = block[:, -1]
        filtered = self._bank(block)
        power = np.square(filtered).sum(axis=1) / block.shape[1]
        self._n_ticks += 1
        self._recent[self._n_ticks % _BRIEF_TICKS] = power
        if not faults and np.count_nonzero(power[_RHYTHMS] < self._floor_power):
            silent = self._recent[:, _RHYTHMS].mean(axis=0) < self._floor_power
            faults = self._name(Cause.NOISE, silent)
        over = power > self._limits
        bursts = self._bursts(over) if np.count_nonzero(over) else ()
        self._n_sound = 0 if faults else self._n_sound + 1
        if self._n_sound and self._n_sound % _BRIEF_TICKS == 0:
            self._learn(self._recent.sum(axis=0) / _BRIEF_TICKS)
        return block, self._latch(faults or self._white, bursts)

    def _repair(self, block: Floats) -> tuple[Floats, tuple[Problem, ...]]:
        """The slow path: hold the last value across lost samples, and name raw faults."""
        present = np.abs(block) < _ABSURD_UV
        n_samples = block.shape[1]
        if not self._has_offset:
            # Starting from zero spares the filters a step of tens of millivolts.
            new = np.isnan(self._offset[:, 0]) & present.any(axis=1)
            self._offset[new, 0] = block[new, present[new].argmax(axis=1)]
            self._has_offset = not np.isnan(self._offset).any()
        held = hold_last(self._last, block - self._offset, present)
        lost = (~present).sum(axis=1) > _BRIDGED_SHARE * n_samples
        clipped = (block >= self._high_rail[:, None]) | (block <= self._low_rail[:, None])
        railed = ~lost & ((clipped & present).sum(axis=1) >= _CLIPPED_SAMPLES)
        flat = ~lost & ~railed & (np.ptp(held, axis=1) == 0)
        found = (Cause.LOST, lost), (Cause.RAILED, railed), (Cause.FLAT, flat)
        return held, tuple(p for cause, mask in found for p in self._name(cause, mask))

    def _learn(self, power: Floats) -> None:
        """Follow each electrode's usual power, letting a burst raise it only slowly."""
        self._n_learned += _BRIEF_TICKS
        growth = np.where(power > self._limits, 1.5, 4.0)
        cap = self._most if self._n_learned <= ticks(1.0) else growth * self._usual + 1
        share = _BRIEF_TICKS / min(self._n_learned, _USUAL_TICKS)
        self._usual += share * (np.minimum(power, cap) - self._usual)
        if self._n_learned < ticks(1.5):
            return
        self._limits = np.minimum(np.maximum(_BURST_RATIO * self._usual, self._least), self._most)
        # EEG falls with frequency. A spectrum that is level from 1 to 44 Hz holds none,
        # and is muscle if it is loud.
        density = self._usual[:_MAINS] / _WIDTHS_HZ
        level = density.max(0) < _WHITE_RATIO * density.min(0)
        self._white = ()
        if np.count_nonzero(level):
            loud = self._usual[_MUSCLE] > self._least[_MUSCLE]
            self._white = self._name(Cause.NOISE, level & ~loud) + self._name(
                Cause.MUSCLE, level & loud
            )

    def _bursts(self, over: NDArray[np.bool_]) -> tuple[Problem, ...]:
        # Muscle and pops reach the mains band too, but never that band alone or for long.
        steady = self._usual[_MAINS] > self._least[_MAINS] / 2
        mains = over[_MAINS] & (steady | ~over[:_MAINS].any(axis=0))
        blink = over[_EYES] & ~mains
        return (
            self._name(Cause.MAINS, mains)
            + self._name(Cause.BLINK, blink)
            + self._name(Cause.MUSCLE, over.any(axis=0) & ~blink & ~mains)
        )

    def _latch(
        self, faults: tuple[Problem, ...], bursts: tuple[Problem, ...]
    ) -> tuple[Problem, ...]:
        """Keep reporting a fault while the filters ring from it, and a moment longer."""
        self._n_clear = 0 if faults or bursts else self._n_clear + 1
        if faults or self._n_clear > _BRIEF_TICKS:
            self._fault = faults
        return self._fault or bursts

    def _name(self, cause: Cause, mask: NDArray[np.bool_]) -> tuple[Problem, ...]:
        channels = tuple(compress(self._channels, mask.tolist()))
        return (Problem(cause, channels),) if channels else ()


def _cascades(rate_hz: float) -> list[Sequence[Biquad]]:
    """A filter for each band. One that the rate cannot carry passes nothing."""
    top_hz = 0.495 * rate_hz
    notches = mains_notches(rate_hz)
    cascades: list[Sequence[Biquad]] = []
    for band, (low, high) in enumerate(_BANDS_HZ):
        if low + 4 > top_hz:
            cascades.append([Biquad(0, 0, 0, 0, 0)])
        else:
            passband = band_pass(low, min(high, top_hz), rate_hz, order=2)
            cascades.append(passband + (notches if band in (_RHYTHMS, _MUSCLE) else []))
    return cascades
