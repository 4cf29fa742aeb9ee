"""Decode the headset live and move the hand, in free control, until stopped."""

import argparse
import logging
import math
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from regrasp.cli import options
from regrasp.clock import TICK_S
from regrasp.errors import RegraspError
from regrasp.events import Outlet
from regrasp.files import check_output
from regrasp.hands import open_hand
from regrasp.loop import Loop
from regrasp.model import load_model
from regrasp.sources import open_source
from regrasp.tick import Decision, Tick
from regrasp.ticklog import Narrator, Tally, TickWriter

log = logging.getLogger(__name__)

_FIRST_CONNECTION_S = 2.0


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "--model", type=Path, metavar="M.onnx", help="default: model.onnx in the data folder"
    )
    parser.add_argument("--port", help="the dongle's serial port (default: look for it)")
    parser.add_argument(
        "--channels",
        type=options.channel_list,
        metavar="NAMES",
        help="the electrode on each input, in order",
    )
    options.add_hand(parser)
    parser.add_argument("--out", type=Path, metavar="TICKS.csv", help="write down every tick")
    parser.add_argument(
        "--seconds", type=options.between(0, 1e6), default=math.inf, help="stop after this long"
    )


def run(args: argparse.Namespace) -> None:
    config = options.config_of(args)
    model_path = args.model or config.model or args.data_dir / "model.onnx"
    if not (args.model or config.model or model_path.exists()):
        raise RegraspError(f"There is no model at {model_path}. Give one with --model.")
    model = load_model(model_path)
    if args.out:
        check_output(args.out, filter(None, [model_path, args.config]))
    given = {key: value for key in ("port", "channels") if (value := getattr(args, key))}
    tally = Tally()
    with ExitStack() as stack:
        source = stack.enter_context(open_source(config.source.model_copy(update=given)))
        tick = Tick(
            model, source.info, quality=config.quality, safety=config.safety, hand=config.hand
        )
        # Closed last but opened first, so that the hand lets go before anything is waited for.
        outputs = stack.enter_context(ExitStack())
        hand = stack.enter_context(
            open_hand(
                args.hand or config.hand.spec,
                config.hand,
                config.safety,
                poses=tick.poses.values(),
                latch=options.stop_latch(args),
                patient=True,
            )
        )
        if model.card.why_still:
            log.warning("%s", model.card.why_still)
        consumers = [_display(model.card.channels, outputs)]
        if args.out:
            consumers.append(_tick_file(args.out, model.card.classes, outputs))
        outlets = [outputs.enter_context(Outlet(consumer)) for consumer in consumers]
        loop = Loop(source, tick, hand)
        with suppress(KeyboardInterrupt):  # how a service is stopped, and so no failure
            source.wait_connected(_FIRST_CONNECTION_S)
            for decision in loop:
                tally.add(decision)
                for outlet in outlets:
                    outlet.put(decision)
                if loop.n_ticks * TICK_S >= args.seconds:
                    break
    print(
        f"{tally.summary()} Lost {source.n_lost} of {source.n_samples} samples; "
        f"missed {loop.n_missed} of {loop.n_ticks} deadlines."
    )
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
