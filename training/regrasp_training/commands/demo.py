"""Watch a simulated wearer calibrate, train and practise through an emulated Cyton."""

import argparse

from regrasp.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fast", action="store_true", help="do not wait for the clock")
    parser.add_argument(
        "--skill", type=options.between(0, 1), default=0.8, help="the wearer's, 0 to 1 (0.8)"
    )
    parser.add_argument("--mqtt", metavar="URL", help="report to this broker, as the device demo")
    options.add_config(parser)


def run(args: argparse.Namespace) -> None:
    from regrasp_training.demo import demonstrate

    mqtt = None
    if args.mqtt:
        mqtt = options.config_of(args).mqtt
        if not (mqtt.device_id or "").startswith("demo"):  # never into a real wearer's record
            no_login = {"device_id": "demo", "username": None, "password_file": None}
            mqtt = mqtt.model_copy(update=no_login)
        mqtt = mqtt.changed(url=args.mqtt)
    demonstrate(args.data_dir / "demo", skill=args.skill, fast=args.fast, mqtt=mqtt)
