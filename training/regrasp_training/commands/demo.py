"""Watch a simulated wearer calibrate, train and practise through an emulated Cyton."""

import argparse

from regrasp.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fast", action="store_true", help="do not wait for the clock")
    parser.add_argument(
        "--skill", type=options.between(0, 1), default=0.8, help="the wearer's, 0 to 1 (0.8)"
    )
    parser.add_argument(
        "--mqtt", metavar="URL", help="report to this broker, with any login in the configuration"
    )
    options.add_config(parser)


def run(args: argparse.Namespace) -> None:
    from regrasp_training.demo import demonstrate

    mqtt = None
    if args.mqtt:
        mqtt = options.config_of(args).mqtt
        mqtt = mqtt.changed(url=args.mqtt, device_id=mqtt.device_id or "demo")
    demonstrate(args.data_dir / "demo", skill=args.skill, fast=args.fast, mqtt=mqtt)
