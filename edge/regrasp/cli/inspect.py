"""Say what a recording holds."""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np

from regrasp.cli import options
from regrasp.edf import read_recording
from regrasp.errors import listing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an EDF or BDF file")
    parser.add_argument("--json", action="store_true", help="for scripts")
    options.add_channel_names(parser)


def run(args: argparse.Namespace) -> None:
    recording = read_recording(args.file, rename=args.channel_names)
    info = recording.info
    events = Counter(event.name for event in recording.events)
    if args.json:
        present = [row[np.isfinite(row)] for row in recording.samples_uv]
        found = {
            "rate_hz": info.rate_hz,
            "channels": info.channels,
            "n_samples": recording.samples_uv.shape[1],
            "events": events,
            "median_uv": [float(np.median(row)) if row.size else None for row in present],
        }
        print(json.dumps(found))
        return
    counted = listing(f"{name!r} x {count}" for name, count in sorted(events.items()))
    print(f"Length    {recording.duration_s:g} s at {info.rate_hz:g} Hz")
    print(f"Channels  {listing(info.channels, most=256)}")
    print(f"Events    {counted or 'none'}")
