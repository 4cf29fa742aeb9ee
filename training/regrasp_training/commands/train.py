"""Train a model on cued recordings, score it on held-out runs, and export it to ONNX."""

import argparse
import sys
from pathlib import Path

from regrasp.cli import options
from regrasp.edf import read_recording
from regrasp.errors import RegraspError, listing
from regrasp.files import check_output, replacing
from regrasp.recording import TRIAL, Recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="EDF+ or BDF+, one for each run"
    )
    parser.add_argument(
        "--labels",
        type=parse_labels,
        metavar="T0=rest,T1=grasp",
        help="the class of each event; other events are ignored. Regrasp's own sessions need none",
    )
    parser.add_argument(
        "--channels",
        type=options.channel_list,
        metavar="C3,Cz,C4",
        help="default: all the EEG of the first file",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="M.onnx")
    parser.add_argument("--decoder", choices=["tangent"], default="tangent")
    parser.add_argument(
        "--budget",
        type=options.between(0.01, 10),
        default=1.0,
        metavar="N",
        help="false closings a minute to allow at rest (default: 1)",
    )
    parser.add_argument(
        "--rest", metavar="CLASS", help="the class that leaves the hand open (default: rest)"
    )
    parser.add_argument(
        "--trial-s",
        type=options.between(2.5, 600),
        metavar="S",
        help="how long a trial lasts (default: as annotated, or 4 where that gives no duration)",
    )
    options.add_channel_names(parser)
    options.add_config(parser)


def parse_labels(text: str) -> dict[str, str]:
    """Read ``T0=rest,T1=grasp``. A bare name is an event that is its own class."""
    labels: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        event, equals, label = (part.strip() for part in pair.rpartition("="))
        event = event if equals else label
        if not event or not label or not label.isprintable():
            raise RegraspError(f"--labels has {pair!r}, where EVENT=CLASS belongs, as in T0=rest.")
        if labels.setdefault(event, label) != label:
            raise RegraspError(f"--labels gives {event} two classes. Give it one.")
    return labels


def _own_labels(recordings: list[Recording]) -> dict[str, str]:
    names = sorted({event.name for recording in recordings for event in recording.events})
    if own := {name: name.removeprefix(TRIAL) for name in names if name.startswith(TRIAL)}:
        return own
    raise RegraspError(
        "Say which events are which class with --labels, as in T0=rest,T1=grasp. "
        f"The events here: {listing(names) or 'none'}."
    )


def run(args: argparse.Namespace) -> None:
    from regrasp_training import summary
    from regrasp_training.train import train

    check_output(args.out, filter(None, [*args.files, args.config]))
    limits = options.config_of(args).quality
    recordings, channels = [], args.channels
    for path in args.files:
        try:
            recordings.append(read_recording(path, channels, rename=args.channel_names))
        except RegraspError as error:
            raise RegraspError(f"{error}{' Or leave it out.' * (len(args.files) > 1)}") from error
        channels = recordings[0].info.channels
    labels, notes = args.labels, []
    if labels is None:
        labels = _own_labels(recordings)
        # A folder of sessions has some that were free control, or ended at once.
        usable = [r for r in recordings if len({e.name for e in r.events} & set(labels)) > 1]
        notes = [
            f"Left out {r.name}, which has trials of fewer than two classes."
            for r in recordings
            if r not in usable
        ]
        recordings = usable or recordings
    trained = train(
        recordings,
        labels,
        rest_class=args.rest,
        budget_per_min=args.budget,
        trial_s=args.trial_s,
        limits=limits,
    )
    with replacing(args.out) as scratch:
        scratch.write_bytes(trained.content)
    print(f"{summary.describe(trained)}\nWrote {args.out}.")
    for warning in notes + summary.warnings(trained):
        print(f"Warning: {warning}", file=sys.stderr)
