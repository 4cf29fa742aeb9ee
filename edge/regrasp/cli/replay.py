"""Run a model over a recording in free control, and write down every tick."""

import argparse
import logging
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from regrasp.cli import free_control, options, reading
from regrasp.clock import TICK_S
from regrasp.files import check_output, replacing
from regrasp.frontend import FrontEnd
from regrasp.hands import VIRTUAL, is_real, open_hand, parse_spec
from regrasp.model import load_model
from regrasp.telemetry.health import Pulse
from regrasp.tick import replay
from regrasp.ticklog import Tally, TickWriter

log = logging.getLogger(__name__)

_UNLIKE = 0.6  # on PhysioNet, a wearer's next run is within 0.3, and with a new reference past 0.68
_WHY_UNLIKE = (
    "Warning: this EEG is unlike the model's calibration, so the hand may not close. Check that "
    "the wearer, the electrodes, the reference and any filtering are the same."
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=reading.FILE_HELP)
    parser.add_argument("--model", type=Path, required=True, metavar="M.onnx", help="or starter")
    parser.add_argument("--out", type=Path, required=True, metavar="TICKS.csv")
    options.add_hand(parser, default="sim, whatever is configured")
    options.add_broker(parser)
    options.add_config(parser)
    reading.configure(parser, labels=False)


def run(args: argparse.Namespace) -> None:
    check_output(args.out, filter(None, [args.file, args.model, args.config]))
    spec = args.hand or "sim"
    config = options.with_broker(args, options.config_of(args), spec)
    model = load_model(args.model)
    found = reading.read(args, args.file, model.card.channels)
    tick, tally = free_control.tick_for(model, found.recording.info, config, spec), Tally()
    # A replay at a desk has no stop button to read, and no stop to obey.
    real, watched = is_real(spec), bool(args.mqtt) or parse_spec(spec)[0] == VIRTUAL
    limits = config.safety if real else config.safety.model_copy(update={"stop_pin": None})
    latch = options.stop_latch(args) if real else None
    with (
        ExitStack() as outputs,
        open_hand(
            spec, config.hand, limits, poses=tick.poses.values(), latch=latch, nao=config.nao
        ) as hand,
        replacing(args.out) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        if real or watched:
            log.info("Playing %.0f s in real time.", found.recording.duration_s)
        screen = free_control.Screen(args, config, model, spec, outputs)
        writer = TickWriter(file, model.card.classes)
        for decision in replay(found.recording, tick, hand.status):
            hand.move(decision.pose)
            writer.write(decision)
            tally.add(decision)
            if not screen.show(decision, Pulse()):
                break
            if real or watched:  # speed limits hold only at the speed of life
                time.sleep(TICK_S)
    print(f"{tally.summary()} Wrote {args.out}.")
    reading.warn(found)
    unlike = isinstance(tick.front_end, FrontEnd) and tick.front_end.drift > _UNLIKE
    for line in filter(None, [model.card.why_still, _WHY_UNLIKE * unlike, *tally.problems()]):
        print(line, file=sys.stderr)
