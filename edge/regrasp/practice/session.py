"""A session, as one state machine.

    GREETING -> HEADSET -> ELECTRODES -> READY -> BASELINE -> TRIALS or FREE <-> BREAK
                   ^                                              |
                   +--------------------- PAUSED <----------------+        any -> SUMMARY

Each state is a generator that yields once a tick and returns the next state. `Session.step` holds
all that can interrupt one.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from random import Random
from typing import TypeVar

from regrasp.clock import ticks
from regrasp.practice.adaptation import Adaptation
from regrasp.practice.advice import Adviser
from regrasp.practice.attempt import Attempt
from regrasp.practice.coach import Coach, Phrases
from regrasp.practice.messages import Cued, Ended, Entered, Message, Request, State
from regrasp.practice.progress import Progress, Trial, add_up, is_stuck
from regrasp.practice.protocol import Protocol
from regrasp.quality import PASSING, Cause
from regrasp.safety import STOPPED
from regrasp.schema import Schema, number
from regrasp.tick import Decision

T = TypeVar("T")
Ticks = Generator[None, None, T]

NO_CUE = ""
"""Between trials. It is no class, so the hand cannot move for it."""
_ACTIVE = (State.BASELINE, State.TRIALS, State.FREE)
_STEADY_S = 3.0  # of good signal, before it is believed
_LONGEST_SPEECH_S = 20.0  # a coach that is stuck holds nothing up for longer
_AUTO_BREAK_S = 10.0
_SPOILED_IN_A_ROW, _MOST_SETBACKS = 3, 10


class PracticeSettings(Schema):
    protocol: str = "grasp"
    baseline_s: float = number(15.0, 4, 120)
    away_s: float = number(10.0, 2, 120)
    """Without a signal for this long, the session pauses."""
    give_up_s: float = number(300.0, 10, 3600)
    """Waiting for this long, it ends."""


@dataclass(frozen=True)
class Plan:
    """What stays the same from one session to the next."""

    protocol: Protocol
    settings: PracticeSettings
    phrases: Phrases
    channels: tuple[str, ...]
    adaptation: Adaptation | None
    """None makes the session a calibration."""
    proven: bool = True
    auto: bool = False
    """Go on without being asked to."""


class Session:
    def __init__(
        self,
        plan: Plan,
        coach: Coach,
        emit: Callable[[Message], None],
        random: Random,
        last: Progress | None,
    ) -> None:
        self.state = State.GREETING
        self.cue: str | None = NO_CUE
        """The class that may move the hand on the next tick. None is free control."""
        self.n_closings = 0
        """In free control."""
        self._plan, self._coach, self._emit, self._random = plan, coach, emit, random
        self._protocol, self._settings, self._last = plan.protocol, plan.settings, last
        self._trials: list[Trial] = []
        self._to_do: list[tuple[str, int]] = []
        self._n_runs = self._n_free = self._n_bad = self._n_setbacks = 0
        self._under_way: tuple[Trial, Attempt] | None = None
        self._centred_at: int | None = None
        """How many trials had been made at the baseline, while that still holds."""
        self._wearer_paused = False
        self._time_s = 0.0
        self._reason = "finished"
        self._notices: list[str] = []
        self._running = self._greeting()

    def step(self, time_s: float, decision: Decision, request: Request | None) -> None:
        """``time_s`` is that of the next sample, which is when anything begun now begins."""
        self._time_s, self._decision, self._request = time_s, decision, request
        self._faults = [problem for problem in decision.problems if problem.cause not in PASSING]
        self._n_bad = self._n_bad + 1 if self._faults else 0
        if away := self._n_bad >= ticks(self._settings.away_s):
            self._centred_at = None  # the headset may go back on differently
        if self.state == State.SUMMARY:
            pass
        elif decision.limit == STOPPED:
            self._interrupt(self._end("safety stop"), "stopped")
        elif request == Request.REMOTE_STOP:
            self._interrupt(self._end("ended by a caregiver"), "remote_stop")
        elif request == Request.REMOTE_PAUSE:
            self._wearer_paused = True
            self._interrupt(State.PAUSED, "remote_pause")
        elif request == Request.HOLD or (request == Request.STOP and self.state not in _ACTIVE):
            self._interrupt(self._end("ended by the wearer"))
        elif self.state in _ACTIVE and request in (Request.PRESS, Request.STOP):
            self._wearer_paused = True
            self._interrupt(State.PAUSED, "paused")
        elif self.state in _ACTIVE and away:
            self._wearer_paused = False
            self._interrupt(State.PAUSED, "signal_lost")
        while self.state != State.DONE:
            try:
                return next(self._running)
            except StopIteration as finished:
                self._enter(finished.value)
        return None

    def mention(self, key: str) -> None:
        """Say something at the next quiet moment, never during imagery."""
        self._notices.append(key)

    def conclude(self, reason: str | None = None) -> Progress:
        """Tell how it went. With a ``reason``, the session is being cut short from outside."""
        progress = add_up(self._trials, self._time_s, self.n_closings)
        self._emit(Ended(reason or self._reason, progress))
        return progress

    # The states.

    def _greeting(self) -> Ticks[State]:
        self._emit(Entered(0.0, State.GREETING))
        self._say("hello")
        if (last := self._last) and last.accuracy:
            self._say("last_time", hits=last.n_hits, trials=last.n_trials)
        if self._plan.adaptation is None or not self._plan.proven:
            self._say("unproven" if self._plan.adaptation else "calibration")
        yield from self._quiet()
        return State.HEADSET

    def _headset(self) -> Ticks[State]:
        def streaming() -> bool:
            return all(fault.cause != Cause.NO_SOURCE for fault in self._faults)

        return (
            State.ELECTRODES if (yield from self._coax(streaming, 0)) else self._end("no headset")
        )

    def _electrodes(self) -> Ticks[State]:
        if not (yield from self._coax(lambda: not self._faults, _STEADY_S)):
            return self._end("no signal")
        self._say("signal_good")
        return State.READY

    def _ready(self) -> Ticks[State]:
        return State.BASELINE if (yield from self._go_ahead(0)) else self._end("walked away")

    def _baseline(self) -> Ticks[State]:
        self._say("baseline")
        yield from self._quiet()
        rest = Attempt(self._plan.adaptation)
        yield from self._wait(self._settings.baseline_s, rest)
        if rest.spoiled:
            return self._setback("keep_still")
        if self._plan.adaptation:
            self._plan.adaptation.recentre(rest.windows, free=bool(self._protocol.free_s))
        self._centred_at = len(self._trials)
        self._say("free" if self._protocol.free_s else "instructions")
        return self._work()

    def _run_trials(self) -> Ticks[State]:
        if not self._to_do:
            self._to_do = [(cue, 1) for cue in self._protocol.one_run(self._random)]
        n_before = len(self._trials)
        while self._to_do:
            yield from self._quiet()
            yield from self._trial(*self._to_do[0])
            lately = self._trials[n_before:]
            if (
                self._to_do
                and sum(t.spoiled for t in lately[-_SPOILED_IN_A_ROW:]) >= _SPOILED_IN_A_ROW
            ):
                return self._setback("keep_still")
            if self._n_runs < self._protocol.runs and is_stuck(self._trials[self._centred_at :]):
                return self._setback("stuck")
        return self._after_run()

    def _free(self) -> Ticks[State]:
        yield from self._quiet()
        self.cue = None
        while self._n_free < ticks(self._protocol.free_s):
            self._n_free += 1
            yield
        self._n_free = 0
        self._n_runs += 1
        return self._after_run()

    def _break(self) -> Ticks[State]:
        self._say("break", run=self._n_runs, runs=self._protocol.runs)
        return (
            self._work() if (yield from self._go_ahead(_AUTO_BREAK_S)) else self._end("walked away")
        )

    def _paused(self) -> Ticks[State]:
        if self._wearer_paused:
            return self._work() if (yield from self._go_ahead(None)) else self._end("walked away")
        back = yield from self._coax(lambda: not self._faults, 0)
        return self._setback() if back else self._end("walked away")

    def _summary(self) -> Ticks[State]:
        progress = add_up(self._trials, self._time_s, self.n_closings)
        if progress.accuracy:
            self._say("summary", hits=progress.n_hits, trials=progress.n_trials)
            self._say("above_chance" if progress.above_chance else "at_chance")
            if progress.n_retry_hits and progress.above_chance:
                self._say("helped", count=progress.n_retry_hits)
        elif progress.n_trials and self._plan.adaptation is None:
            self._say("recorded", trials=progress.n_trials)
        elif self._protocol.free_s:
            self._say("closings", count=self.n_closings)
        self._say("goodbye")
        yield from self._quiet()
        return State.DONE

    # One trial.

    def _trial(self, cue: str, n_try: int) -> Ticks[None]:
        protocol, adaptation = self._protocol, self._plan.adaptation
        if protocol.prepare_s:
            self._coach.tone("prepare")
            yield from self._wait(protocol.prepare_s)
        onset_s, attempt = self._time_s, Attempt(adaptation)
        self._under_way = Trial(onset_s, 0.0, cue, None, n_try, True, False), attempt
        self._emit(Cued(onset_s, cue))
        self._coach.tone("begin")
        self._coach.say(self._plan.phrases.cue(cue))
        yield from self._wait(protocol.cue_s, attempt)
        self.cue = adaptation.classes[cue] if adaptation else NO_CUE
        yield from self._wait(protocol.feedback_s, attempt)
        trial = self._count(guess=attempt.guess(protocol.cues), spoiled=attempt.spoiled)
        if protocol.result_s or protocol.pause_s:
            self._coach.tone("end")
        verdict = self._replan(trial)
        if adaptation and not trial.spoiled:
            adaptation.learn(cue, attempt.windows)
        if verdict and protocol.result_s:
            self._say(verdict)
        yield from self._wait(protocol.result_s + protocol.pause_s)

    def _count(self, *, guess: str | None, spoiled: bool) -> Trial:
        """Withdraw the cue and enter the trial under way in the books."""
        assert self._under_way is not None
        (begun, attempt), self._under_way, self.cue = self._under_way, None, NO_CUE
        length_s = self._time_s - begun.onset_s
        trial = replace(
            begun, duration_s=length_s, guess=guess, spoiled=spoiled, moved=attempt.moved
        )
        self._trials.append(trial)
        self._emit(Cued(self._time_s, None))
        self._emit(trial)
        return trial

    def _replan(self, trial: Trial) -> str | None:
        """Strike the trial off, or put it back. Return what to say of it."""
        if trial.spoiled:
            return "spoiled"
        del self._to_do[0]
        verdict = None if trial.guess is None else "hit" if trial.guess == trial.cue else "miss"
        if verdict == "miss" and trial.attempt <= self._protocol.retries:
            self._to_do.insert(0, (trial.cue, trial.attempt + 1))
            return "retry"
        self._n_runs += not self._to_do
        return verdict

    # Transitions.

    def _work(self) -> State:
        if self._n_runs >= self._protocol.runs:
            return State.SUMMARY
        if self._centred_at is None:
            return State.HEADSET
        return State.FREE if self._protocol.free_s else State.TRIALS

    def _after_run(self) -> State:
        return State.BREAK if self._n_runs < self._protocol.runs else State.SUMMARY

    def _setback(self, key: str | None = None) -> State:
        if key:
            self._say(key)
        self._centred_at = None
        self._n_setbacks += 1
        return (
            State.HEADSET if self._n_setbacks < _MOST_SETBACKS else self._end("too many restarts")
        )

    def _end(self, reason: str) -> State:
        self._reason = reason
        return State.SUMMARY

    def _interrupt(self, state: State, key: str | None = None) -> None:
        self._coach.hush()
        self._request = None
        if key:
            self._say(key)
        self._enter(state)

    def _enter(self, state: State) -> None:
        if self._under_way:
            self._count(guess=None, spoiled=True)
        self.state, self.cue = state, NO_CUE
        self._emit(Entered(self._time_s, state))
        states = {
            State.HEADSET: self._headset,
            State.ELECTRODES: self._electrodes,
            State.READY: self._ready,
            State.BASELINE: self._baseline,
            State.TRIALS: self._run_trials,
            State.FREE: self._free,
            State.BREAK: self._break,
            State.PAUSED: self._paused,
            State.SUMMARY: self._summary,
        }
        if state != State.DONE:
            self._running = states[state]()

    # Ways to wait.

    def _wait(self, seconds: float, attempt: Attempt | None = None) -> Ticks[None]:
        for _ in range(ticks(seconds)):
            yield
            if attempt:
                attempt.add(self._decision)

    def _quiet(self) -> Ticks[None]:
        while self._notices:
            self._say(self._notices.pop(0))
        for _ in range(ticks(_LONGEST_SPEECH_S)):
            if not self._coach.busy():
                return
            yield
        self._coach.hush()

    def _go_ahead(self, auto_after_s: float | None) -> Ticks[bool]:
        """Wait for the button or "ready". False if neither ever comes."""
        if self._plan.auto and auto_after_s is not None:
            yield from self._wait(auto_after_s)
            return True
        self._say("ready")
        for _ in range(ticks(self._settings.give_up_s)):
            yield
            if self._request in (Request.PRESS, Request.READY):
                self._coach.hush()
                return True
        return False

    def _coax(self, good: Callable[[], bool], steady_s: float) -> Ticks[bool]:
        """Advise until the signal has been good for a while. False if it never is."""
        adviser, n_good = Adviser(self._coach, self._plan.phrases, self._plan.channels), 0
        for _ in range(ticks(self._settings.give_up_s)):
            n_good = n_good + 1 if good() else 0
            if n_good > ticks(steady_s):
                return True
            adviser.step(self._time_s, self._faults)
            yield
        return False

    def _say(self, key: str, **values: object) -> None:
        self._coach.say(self._plan.phrases.phrase(key, **values))
