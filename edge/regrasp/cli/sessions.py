"""Puts the device together for ``run`` and ``record``: loop, session, coach, panel and archive."""

import argparse
import json
import logging
import math
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

from regrasp.arduino_emg import ArduinoEmg
from regrasp.cli import coaching, options, streams
from regrasp.clock import TICK_S, ticks
from regrasp.config import Config
from regrasp.errors import RegraspError, listing, printable
from regrasp.events import Outlet
from regrasp.hands import HANDS, parse_spec
from regrasp.home.panel import Panel
from regrasp.home.robot import RobotCoach
from regrasp.loop import Loop
from regrasp.model import Model
from regrasp.practice.adaptation import Adaptation
from regrasp.practice.coach import load_phrases
from regrasp.practice.device import Device
from regrasp.practice.messages import Message, Request, Samples
from regrasp.practice.progress import Progress
from regrasp.practice.protocol import built_in, load_protocol
from regrasp.practice.session import Plan
from regrasp.safety import Safety
from regrasp.service import Service
from regrasp.sources import Source
from regrasp.storage.archive import Archive
from regrasp.storage.history import History
from regrasp.telemetry.reporter import Reporter
from regrasp.tick import Decision, Watch
from regrasp.ticklog import Narrator

log = logging.getLogger(__name__)

_DISK_PATIENCE_S = 240
_FEED_TICKS = ticks(0.5)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    options.add_source(parser)
    parser.add_argument("--protocol", metavar="NAME", help=f"a file, or: {listing(built_in())}")
    parser.add_argument("--auto", action="store_true", help="go on without waiting for the button")
    coaching.configure(parser)
    parser.add_argument("--events", action="store_true", help="print events as lines of JSON")
    parser.add_argument(
        "--lsl-out", action="store_true", help="publish cues and decisions to the network, by LSL"
    )
    parser.add_argument(
        "--seconds", type=options.between(0, 1e6), default=math.inf, help="stop after this long"
    )


def serve(
    args: argparse.Namespace,
    config: Config,
    model: Model | None,
    spec: str,
    *,
    once: bool,
    emg: ArduinoEmg | None = None,
) -> None:
    settings = config.practice.model_copy(
        update={"protocol": args.protocol or config.practice.protocol}
    )
    protocol, phrases = load_protocol(settings.protocol), load_phrases(config.voice.phrases)
    if why := protocol.why_calibration(model):
        log.warning("%s", why)
        model = None
    _check_pins(config, spec)
    coaching.robot_address(args, config, spec)  # a refusal should not wait for the headset
    outlets: list[Outlet[Message]] = []

    def emit(message: Message) -> None:
        if emg and isinstance(message, Samples):
            message = replace(message, heard_s=time.monotonic())
        for outlet in outlets if not isinstance(message, Samples) else outlets[:1]:
            outlet.put(message)
        if reporter:
            reporter.put(message)
        if publisher:
            publisher.put(message)
        if robot:
            robot.put(message)

    def waiting(why: str) -> None:
        service.ready()
        service.progress(printable(f"starting | no headset: {why}"))

    def not_saved() -> None:
        device.mention("not_saved")
        if reporter:
            reporter.alarm("not saved")

    with ExitStack() as stack:
        service = stack.enter_context(closing(Service()))
        publisher = streams.publisher(args, config, model, stack)
        patience_s = settings.give_up_s if once else math.inf
        source = streams.await_source(args, config, patience_s=patience_s, waiting=waiting)
        if source is None:
            return
        info = stack.enter_context(source).info
        tick = model and options.tick_on_cue(model, info, config)
        adaptation = Adaptation(model.card, tick.front_end) if model and tick else None
        plan = Plan(protocol, settings, phrases, info.channels, adaptation, auto=args.auto)
        coach = coaching.open_coach(args, config, plan, spec, lambda word: device.ask(word), stack)
        robot = coach if isinstance(coach, RobotCoach) else None
        stepper = tick or Watch(info, config.quality, Safety(config.safety, config.hand))
        device: Device = Device(
            stepper,
            info.rate_hz,
            plan,
            coach,
            emit,
            last=_last_time(args.data_dir),
            may_begin=service.claim,
        )
        panel = stack.enter_context(closing(Panel(config.panel, device.ask)))
        coaching.listen(config, coach, device.ask, stack)
        reporter = _reporter(config, args.data_dir, model, info.channels, device, stack)
        archive = Archive(args.data_dir, info, config.storage, not_saved, emg=emg)
        outlets.append(stack.enter_context(Outlet(archive.take, capacity=ticks(_DISK_PATIENCE_S))))
        outlets.append(stack.enter_context(Outlet(panel.show)))
        if args.events:
            outlets.append(stack.enter_context(Outlet(_print_event)))
        narrator = stack.enter_context(Outlet(Narrator().tell))
        stack.callback(device.finish, "shut down")
        poses = tick.poses.values() if tick else ()
        # Opened last, so that it lets go before anything is waited for.
        hand = stack.enter_context(options.hand_of(args, config, spec, poses, patient=True))
        loop = Loop(source, device, hand)
        with suppress(KeyboardInterrupt):  # how a service is stopped, and so no failure
            source.wait_connected()
            if once:
                device.ask(Request.PRESS)
            else:
                coach.say(phrases.phrase("standby"))
            service.ready()
            for decision in loop:
                if loop.n_ticks % _FEED_TICKS == 0:
                    service.progress(_status(device, source, decision, reporter))
                    if device.session is None:
                        service.release()
                narrator.put(decision)
                if robot:
                    robot.hand_pose = decision.pose
                if reporter:
                    reporter.tick(decision, loop.pulse())
                if publisher:
                    publisher.tick(decision, loop.sampled_at)
                if (once and device.n_sessions) or loop.n_ticks * TICK_S >= args.seconds:
                    break
    report = sys.stderr if args.events else sys.stdout
    print(loop.summary(), file=report)
    if archive.path:
        print(f"Saved {archive.path}", file=report)


def _reporter(
    config: Config,
    data_dir: Path,
    model: Model | None,
    channels: tuple[str, ...],
    device: Device,
    stack: ExitStack,
) -> Reporter | None:
    """Only the model's electrodes are watched, so only they are reported."""
    if config.mqtt.url is None:
        return None
    watched, version = (model.card.channels, model.version) if model else (channels, None)
    reporter = Reporter(config.mqtt, data_dir, watched, device.ask, model=version)
    return stack.enter_context(closing(reporter))


def _status(device: Device, source: Source, decision: Decision, reporter: Reporter | None) -> str:
    """For `systemctl status`, and for `regrasp doctor`, which reads it."""
    unheard = reporter and (reporter.link.problem or reporter.link.refusal)
    remarks = [
        device.session.state if device.session else "standing by",
        source.outage and f"no headset: {source.outage}",
        decision.limit,
        unheard and f"no broker: {unheard}",
    ]
    return printable(" | ".join(str(remark) for remark in remarks if remark))


def _check_pins(config: Config, spec: str) -> None:
    pins = [config.panel.button_pin, config.panel.led_pin, config.safety.stop_pin]
    if parse_spec(spec)[0] == "gpio":
        pins += [servo.pin for servo in HANDS["gpio"].servos(config.hand, config.safety.travel_s)]
    for pin in pins:
        if pin is not None and pins.count(pin) > 1:
            raise RegraspError(f"GPIO {pin} has two uses in the configuration. Give each its own.")


def _last_time(data_dir: Path) -> Progress | None:
    try:
        entries = History(data_dir).entries()
    except RegraspError as error:
        log.warning("%s", error)
        return None
    return next((e.progress for e in reversed(entries) if e.progress.accuracy), None)


def _print_event(message: Message) -> None:
    fields = {"event": type(message).__name__.lower()} | asdict(message)
    print(json.dumps(fields, default=lambda schema: schema.model_dump()), flush=True)
