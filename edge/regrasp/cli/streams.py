"""What ``run`` and ``record`` share around the loop: the headset coming in, and LSL going out."""

import argparse
import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from regrasp.cli import options
from regrasp.config import Config
from regrasp.errors import RegraspError
from regrasp.lsl_out import Publisher
from regrasp.model import Model
from regrasp.sources import Source, open_source
from regrasp.sources.base import LinkError
from regrasp.sources.live import RETRY_S

log = logging.getLogger(__name__)


def await_source(
    args: argparse.Namespace,
    config: Config,
    *,
    patience_s: float = math.inf,
    waiting: Callable[[str], None] = lambda why: None,
) -> Source | None:
    """Wait for a headset that alone can say what it carries. None if we are stopped meanwhile."""
    settings, told = options.source_of(args, config), ""
    deadline = time.monotonic() + min(patience_s, args.seconds)
    with suppress(KeyboardInterrupt):  # how a service is stopped, and so no failure
        while True:
            try:
                source = open_source(settings)
            except LinkError as error:
                why = str(error)
            else:
                if told:  # a watchdog's time runs anew, for the rest of starting
                    waiting(str(source.outage))
                return source
            if time.monotonic() >= deadline:
                raise RegraspError(f"Cannot read the headset: {why}")
            if why != told:
                log.warning("Waiting for the headset: %s", told := why)
            waiting(why)
            time.sleep(RETRY_S)
    return None


def publisher(
    args: argparse.Namespace, config: Config, model: Model | None, stack: ExitStack
) -> Publisher | None:
    if not (args.lsl_out or config.lsl.publish):
        return None
    name, classes = config.lsl.name, model.card.classes if model else ()
    opened = stack.enter_context(closing(Publisher(name, classes)))
    log.info("Anyone on this network can read %s-markers and %s-decisions by LSL.", name, name)
    return opened
