"""The Pi's pins, through gpiozero on lgpio, which is the one library that runs on every Pi."""

import contextlib
import os
import tempfile
from functools import cache
from typing import Any

from regrasp.errors import RegraspError


@cache
def pin_factory() -> Any:
    """``GPIOZERO_PIN_FACTORY`` chooses another, such as gpiozero's mock, as it does anywhere."""
    import gpiozero

    if os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio") != "lgpio":
        try:
            gpiozero.Device.ensure_pin_factory()
        except (gpiozero.GPIOZeroError, ImportError, OSError) as error:
            raise RegraspError(f"GPIOZERO_PIN_FACTORY does not work: {error}") from error
        return gpiozero.Device.pin_factory
    # Importing lgpio makes a pipe in the working directory, and fails if that is read-only.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        import lgpio
    from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin

    class FinePin(LGPIOPin):  # type: ignore[misc]
        """gpiozero cuts the duty cycle to whole percent, which leaves a servo six positions."""

        def _set_state(self, value: float) -> None:
            if self._pwm:
                self._pwm: tuple[float, float] = (self._pwm[0], 100 * value)
                lgpio.tx_pwm(self.factory._handle, self._number, *self._pwm)
            else:
                super()._set_state(value)

    try:
        factory = LGPIOFactory()
    except (gpiozero.GPIOZeroError, lgpio.error, OSError) as error:
        raise RegraspError(
            f"Cannot use the GPIO pins ({error}). They need a Raspberry Pi, and a user in the "
            "group gpio."
        ) from error
    factory.pin_class = FinePin
    return factory
