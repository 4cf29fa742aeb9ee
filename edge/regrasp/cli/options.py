"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from regrasp import channels
from regrasp.config import Config, load_config


def channel_list(text: str) -> tuple[str, ...]:
    return channels.distinct(text.split(","))


def between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"give a number from {low:g} to {high:g}, not {text}")
        return value

    return number


def add_channel_names(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel-names",
        type=channel_list,
        metavar="NAMES",
        help="the electrode on each EEG column of the file, in order, where it does not say",
    )


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML file of settings")


def config_of(args: argparse.Namespace) -> Config:
    return load_config(args.config) if args.config else Config()
