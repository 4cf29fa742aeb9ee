"""Telling the wearer how to mend a bad signal, without nagging."""

import math
from collections.abc import Sequence

from regrasp.clock import ticks
from regrasp.practice.coach import Coach, Phrase, Phrases
from regrasp.quality import Cause, Problem

_LASTING_S = 1.0
_REPEAT_S, _NEXT_S = 20.0, 5.0  # before the same advice, and before other advice


class Adviser:
    def __init__(self, coach: Coach, phrases: Phrases, channels: Sequence[str]) -> None:
        self._coach, self._phrases = coach, phrases
        self._channels = [name.casefold() for name in channels]
        self._cause: Cause | None = None
        self._n_same = 0
        self._advised: Phrase | None = None
        self._advised_s = -math.inf

    def step(self, time_s: float, faults: Sequence[Problem]) -> None:
        cause = faults[0].cause if faults else None
        self._n_same = self._n_same + 1 if cause and cause == self._cause else 0
        self._cause = cause
        if self._n_same < ticks(_LASTING_S) or self._coach.busy():
            return
        advice = self._advice(faults[0])
        if time_s - self._advised_s >= (_REPEAT_S if advice == self._advised else _NEXT_S):
            self._coach.say(advice)
            self._advised, self._advised_s = advice, time_s

    def _advice(self, fault: Problem) -> Phrase:
        phrases = self._phrases
        if fault.cause == Cause.LOST:
            return phrases.phrase("weak_radio")
        if not fault.channels:
            return phrases.phrase("headset")
        if len(fault.channels) > max(len(self._channels) / 2, 2):
            return phrases.phrase("all_electrodes")
        name = fault.channels[0]
        place = phrases.place(name, self._channels.index(name.casefold()) + 1)
        return phrases.phrase("electrode", name=name, place=place)
