"""Run a protocol once with no model and no hand, and save it to train on."""

import argparse

from regrasp.cli import options, sessions

configure = sessions.configure


def run(args: argparse.Namespace) -> None:
    sessions.serve(args, options.config_of(args), None, "sim", once=True)
