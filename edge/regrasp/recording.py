"""EEG in memory, and what is known of the amplifier that made it."""

from dataclasses import dataclass
from typing import Self

from regrasp.arrays import Floats


@dataclass(frozen=True, eq=False)
class SignalInfo:
    """Describes the rows of a recording or a live source."""

    channels: tuple[str, ...]
    rate_hz: float
    rails_uv: Floats
    """``(n_channels, 2)``: a sample at or beyond these, low and high, is clipped."""

    def pick(self, rows: list[int]) -> Self:
        return type(self)(tuple(self.channels[r] for r in rows), self.rate_hz, self.rails_uv[rows])


@dataclass(frozen=True)
class Event:
    onset_s: float
    duration_s: float
    """Zero for a bare marker."""
    name: str


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    info: SignalInfo
    samples_uv: Floats
    """``(n_channels, n_samples)``; NaN where samples were lost."""
    events: tuple[Event, ...] = ()

    @property
    def duration_s(self) -> float:
        return int(self.samples_uv.shape[1]) / self.info.rate_hz
