"""``regrasp run --no-session``: free control at once, with no coach and no recording."""

import argparse
import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from regrasp.cli import free_control, options, streams
from regrasp.clock import TICK_S
from regrasp.config import Config
from regrasp.errors import RegraspError
from regrasp.events import Outlet
from regrasp.hands import is_real
from regrasp.loop import Loop
from regrasp.model import Model
from regrasp.tick import Decision
from regrasp.ticklog import Narrator, Tally, TickWriter

log = logging.getLogger(__name__)


def decode_only(args: argparse.Namespace, config: Config, model: Model) -> None:
    spec = args.hand or config.hand.spec
    if is_real(spec) and model.card.why_not_free:
        raise RegraspError(model.card.why_not_free)
    if is_real(spec):
        log.warning(
            "Nothing has checked this model on today's signal. For a wearer, use "
            "`regrasp run --protocol free`, which does."
        )
    tally = Tally()
    with ExitStack() as stack:
        publisher = streams.publisher(args, config, model, stack)
        if (source := streams.await_source(args, config)) is None:
            return
        stack.enter_context(source)
        tick = free_control.tick_for(model, source.info, config, spec)
        # Closed last but opened first, so that the hand lets go before anything is waited for.
        outputs = stack.enter_context(ExitStack())
        hand = stack.enter_context(
            options.hand_of(args, config, spec, tick.poses.values(), patient=True)
        )
        if model.card.why_still:
            log.warning("%s", model.card.why_still)
        consumers = [_display(model.card.channels, outputs)]
        if args.out:
            consumers.append(_tick_file(args.out, model.card.classes, outputs))
        outlets = [outputs.enter_context(Outlet(consumer)) for consumer in consumers]
        screen = free_control.Screen(args, config, model, spec, outputs)
        loop = Loop(source, tick, hand)
        with suppress(KeyboardInterrupt):  # how a service is stopped, and so no failure
            source.wait_connected()
            for decision in loop:
                tally.add(decision)
                for outlet in outlets:
                    outlet.put(decision)
                if publisher:
                    publisher.tick(decision, loop.sampled_at)
                if not screen.show(decision, loop.pulse()) or loop.n_ticks * TICK_S >= args.seconds:
                    break
    print(tally.summary(), loop.summary())
    for line in tally.problems():
        print(line, file=sys.stderr)
    if args.out and (outlets[-1].n_dropped or outlets[-1].failure):
        print(f"{args.out} lacks some ticks: the disk was too slow or full.", file=sys.stderr)


def _display(channels: tuple[str, ...], stack: ExitStack) -> Callable[[Decision], None]:
    if not sys.stdout.isatty():
        return Narrator().tell
    from regrasp.view import live_view

    return stack.enter_context(live_view(channels, "Regrasp: Ctrl-C stops", lambda time_s: None))


def _tick_file(
    path: Path, classes: tuple[str, ...], stack: ExitStack
) -> Callable[[Decision], None]:
    try:
        file = path.open("w", buffering=1, encoding="utf-8", newline="")
        stack.enter_context(suppress(OSError))  # on closing; the outlet has reported it
        return TickWriter(stack.enter_context(file), classes).write
    except OSError as error:
        raise RegraspError(f"Cannot write {path}: {error.strerror}.") from error
