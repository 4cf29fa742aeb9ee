"""Emulate a Cyton on a pseudo-terminal, worn by a simulated wearer or playing a recording.

While it runs, type a fault such as "loose C3 for 5", or "imagine grasp", and press Enter.
"""

import argparse
import os
import select
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from regrasp.channels import MOTOR_8, MOTOR_16
from regrasp.cli import options
from regrasp.edf import read_recording
from regrasp.errors import RegraspError, listing
from regrasp.files import make_folder
from regrasp.sim.board import Signal
from regrasp.sim.faults import KINDS, parse_fault

if TYPE_CHECKING:
    from regrasp.sim.dongle import Dongle


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", choices=["cyton"])
    parser.add_argument(
        "--port", type=Path, help="where the port appears (default: cyton in the data folder)"
    )
    parser.add_argument("--recording", type=Path, metavar="FILE", help="play this EDF or BDF file")
    parser.add_argument("--repeat", action="store_true", help="start it again at its end")
    parser.add_argument(
        "--channels",
        type=options.channel_list,
        metavar="NAMES",
        help=f"the electrode on each input (default: {','.join(MOTOR_8)})",
    )
    parser.add_argument("--daisy", action="store_true", help="16 electrodes by default, at 125 Hz")
    options.add_channel_names(parser)
    parser.add_argument("--skill", type=options.between(0, 1), default=0.8, help="0 to 1 (0.8)")
    parser.add_argument("--mains", type=int, choices=[50, 60], default=50, help="in Hz (50)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--fault", action="append", default=[], metavar="WORDS", help="as below; may be repeated"
    )
    parser.epilog = "\n  ".join(
        ["A fault is KIND [at SECONDS] [for SECONDS], where KIND is:", *KINDS.values()]
    )


def run(args: argparse.Namespace) -> None:
    from regrasp.sim.dongle import Dongle

    seed = abs(args.seed)
    signal = _signal(args, seed)
    channels = signal.info.channels
    faults = [parse_fault(words, channels) for words in args.fault]
    port = args.port or make_folder(args.data_dir) / "cyton"
    with Dongle(signal, port, faults=faults, seed=seed) as dongle, suppress(KeyboardInterrupt):
        playing = args.recording or "a simulated wearer, who rests and grasps by turns"
        print(f"An emulated Cyton is at {port}, with {','.join(channels)}, playing {playing}.")
        sys.stdout.flush()
        _take_requests(dongle, signal)
        dongle.ended.wait()
        time.sleep(0.5)  # closing the terminal discards what the driver has not yet read


def _signal(args: argparse.Namespace, seed: int) -> Signal:
    from regrasp.sim.playback import Playback
    from regrasp.sim.wearer import Script, Wearer

    channels = args.channels or args.channel_names or (MOTOR_16 if args.daisy else MOTOR_8)
    if args.daisy and len(channels) <= 8:
        raise RegraspError("--daisy needs 9 to 16 electrodes. Name more with --channels.")
    if not args.recording:
        return Wearer(channels, Script(), skill=args.skill, mains_hz=args.mains, seed=seed)
    recording = read_recording(args.recording, rename=args.channel_names)
    # A file that fits on the board as it is needs no choosing.
    if args.channels or args.channel_names or args.daisy or len(recording.info.channels) > 16:
        recording = read_recording(args.recording, channels, rename=args.channel_names)
    return Playback(recording, repeat=args.repeat)


def _take_requests(dongle: "Dongle", signal: Signal) -> None:
    """Obey lines on standard input until it or the recording ends."""
    typed = b""
    while not dongle.ended.is_set():
        if select.select([0], [], [], 0.1)[0] and _may_read():
            if not (chunk := os.read(0, 1024)):
                return
            *lines, typed = (typed[-1024:] + chunk).split(b"\n")
            for line in filter(bytes.strip, lines):
                try:
                    _obey(line.decode(errors="replace").strip(), dongle, signal)
                except RegraspError as error:
                    print(error, file=sys.stderr)


def _may_read() -> bool:
    """A job in the background is stopped if it reads its terminal."""
    with suppress(OSError):
        if os.tcgetpgrp(0) != os.getpgrp():
            time.sleep(0.1)
            return False
    return True


def _obey(line: str, dongle: "Dongle", signal: Signal) -> None:
    from regrasp.sim.wearer import IMAGERY, Wearer

    verb, _, what = line.lower().partition(" ")
    if verb != "imagine":
        dongle.faults.append(parse_fault(line, signal.info.channels, dongle.time_s))
    elif isinstance(signal, Wearer) and what in IMAGERY:
        signal.imagining = lambda time_s: what
    else:
        raise RegraspError(f"Only the simulated wearer imagines, and only {listing(IMAGERY)}.")
