"""Sets up who speaks and listens in a session: the device itself, or a robot in front of it."""

import argparse
import logging
from collections.abc import Callable
from contextlib import ExitStack, closing

from regrasp.config import Config
from regrasp.hands import parse_spec
from regrasp.home.microphone import Microphone
from regrasp.home.robot import RobotCoach
from regrasp.home.robot_script import Script
from regrasp.home.voice import Voice
from regrasp.nao.link import check_way
from regrasp.nao.settings import coach_spec
from regrasp.practice.messages import Request
from regrasp.practice.session import Plan

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--coach",
        type=_spec,
        metavar="SPEC",
        help="voice or nao:HOST[:PORT] (default: as configured, else a NAO that is the hand)",
    )
    parser.add_argument(
        "--silent",
        action="store_true",
        help="log the coach's words only, unless --coach names a robot",
    )


def robot_address(args: argparse.Namespace, config: Config, hand_spec: str) -> str | None:
    """None if the device's own voice is to coach."""
    if args.silent and not args.coach:
        return None
    settings = config.nao.model_copy(update={"coach": args.coach or config.nao.coach})
    if (address := settings.coach_address(hand_spec)) is not None:
        check_way(settings)
    return address


def open_coach(
    args: argparse.Namespace,
    config: Config,
    plan: Plan,
    hand_spec: str,
    ask: Callable[[Request], None],
    stack: ExitStack,
) -> Voice | RobotCoach:
    speak = config.voice.speak and not args.silent
    coach: Voice | RobotCoach
    coach = stack.enter_context(closing(Voice(config.voice.model_copy(update={"speak": speak}))))
    if address := robot_address(args, config, hand_spec):
        # Two names may be one robot, so any NAO that is the hand is taken to be this one.
        is_hand = parse_spec(hand_spec)[0] == "nao"
        never_open = is_hand and config.hand.behaviour == "continuous"
        script = Script(plan.phrases, plan.protocol.cues, config.nao.side, is_hand, not never_open)
        coach = stack.enter_context(closing(RobotCoach(address, config.nao, script, coach, ask)))
    elif config.nao.coach_address(hand_spec) and not args.coach:
        log.info("With --silent the robot does not coach, unless --coach names it.")
    return coach


def listen(
    config: Config, coach: Voice | RobotCoach, ask: Callable[[Request], None], stack: ExitStack
) -> None:
    """With the device's own microphone."""
    if config.voice.listen:
        hear = coach.ears.hear if isinstance(coach, RobotCoach) else ask
        stack.callback(Microphone(config.voice.microphone, coach.silent_for_s, hear).close)


def _spec(text: str) -> str:
    try:
        return coach_spec(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
