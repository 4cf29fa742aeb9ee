"""The stop button on the Pi. It latches in a file, so that a restart does not release it."""

import logging
import os
from pathlib import Path
from typing import Any

from regrasp.errors import RegraspError
from regrasp.hands.pins import pin_factory

log = logging.getLogger(__name__)


def latch_in(data_dir: Path) -> Path:
    """The file that is there while the stop is latched."""
    return data_dir / "stopped"


class StopButton:
    """Normally closed to ground, so that a broken wire stops the hand too."""

    def __init__(self, pin: int | None, latch: Path | None) -> None:
        self._pin, self._latch = pin, latch
        self._latched = latch is not None and os.path.lexists(latch)
        self._switch: Any = None
        if pin is None:
            return
        from gpiozero import DigitalInputDevice

        factory = pin_factory()
        try:
            self._switch = DigitalInputDevice(pin, pull_up=True, pin_factory=factory)
        except Exception as error:  # each pin library has errors of its own
            raise RegraspError(
                f"Cannot read the stop button on GPIO {pin} ({error}). Is Regrasp running already?"
            ) from error
        self._switch.when_deactivated = self._press
        if not self._switch.is_active:
            self._press()

    def latched(self) -> bool:
        return self._latched

    def release(self) -> None:
        if self._switch is not None and not self._switch.is_active:
            raise RegraspError(
                f"The stop button is still open. Release it, and check that it joins GPIO "
                f"{self._pin} to ground."
            )
        try:
            if self._latch is not None:
                self._latch.unlink(missing_ok=True)
        except OSError as error:
            raise RegraspError(f"Cannot remove {self._latch}: {error.strerror}.") from error
        self._latched = False

    def close(self) -> None:
        if self._switch is not None:
            self._switch.close()

    def _press(self) -> None:
        self._latched = True
        try:
            if self._latch is not None:
                self._latch.parent.mkdir(parents=True, exist_ok=True)
                self._latch.touch()
        except OSError as error:
            log.warning("The stop will not outlast a restart: %s", error)
