"""Live EEG. A new kind of source is one module with a `Driver`, and one line in `DRIVERS`."""

from collections.abc import Callable

from regrasp.sources.base import Driver, SourceSettings
from regrasp.sources.brainflow import BrainFlowDriver
from regrasp.sources.cyton import CytonDriver
from regrasp.sources.live import Source
from regrasp.sources.lsl import LslDriver

__all__ = ["DRIVERS", "Source", "SourceSettings", "open_source"]

DRIVERS: dict[str, Callable[[SourceSettings], Driver]] = {
    "cyton": CytonDriver,
    "brainflow": BrainFlowDriver,
    "lsl": LslDriver,
}


def open_source(settings: SourceSettings) -> Source:
    """Begin connecting. Wrong settings raise now; a headset that is away is waited for.

    But `LinkError` is raised if it is away and the settings do not say what it carries.
    """
    return Source(DRIVERS[settings.driver](settings))
