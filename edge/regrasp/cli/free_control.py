"""What ``replay`` and ``run --no-session`` share: free control, with no session around it."""

import argparse
import threading
from contextlib import ExitStack, closing

from regrasp.config import Config
from regrasp.hands import VIRTUAL, is_real, parse_spec
from regrasp.model import Model
from regrasp.recording import SignalInfo
from regrasp.telemetry.health import Pulse
from regrasp.telemetry.reporter import Reporter
from regrasp.tick import Decision, Tick


def tick_for(model: Model, info: SignalInfo, config: Config, spec: str) -> Tick:
    """With no baseline, nothing shows that the headset sits as it did at calibration."""
    wary = is_real(spec)
    return Tick(
        model, info, quality=config.quality, safety=config.safety, hand=config.hand, wary=wary
    )


class Screen:
    """Reports to the broker if the hand is the virtual one, or if ``--mqtt`` asks."""

    def __init__(
        self, args: argparse.Namespace, config: Config, model: Model, spec: str, stack: ExitStack
    ) -> None:
        self._told_to_end, self._reporter = threading.Event(), None
        if parse_spec(spec)[0] == VIRTUAL or vars(args).get("mqtt"):
            reporter = Reporter(
                config.mqtt,
                args.data_dir,
                model.card.channels,
                lambda request: self._told_to_end.set(),
                model=model.version,
            )
            self._reporter = stack.enter_context(closing(reporter))
            reporter.show_free_control()

    def show(self, decision: Decision, pulse: Pulse) -> bool:
        """False once a caregiver has asked to pause or stop."""
        if self._reporter:
            self._reporter.tick(decision, pulse)
        return not self._told_to_end.is_set()
