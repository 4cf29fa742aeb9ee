"""Stands in for ``regrasp`` so that a scorer of calibrations can score the starter model.

Asked to train on a PhysioNet wearer, it hands back a starter built as `make starter` builds it,
from the other wearers only. All else goes to ``regrasp`` itself.

    score.py --command "python benchmarks/starter.py CACHE"
"""

import shutil
import sys
from pathlib import Path

from regrasp.cli import main

RUNS = (4, 8, 12)

cache, command, *words = sys.argv[1:]
if command != "train":
    sys.exit(main([command, *words]))
wearer = Path(words[0]).parent
starter = Path(cache, f"without-{wearer.name}.onnx")
if not starter.exists():
    runs = [run for number in RUNS for run in wearer.parent.glob(f"S*/S*R{number:02}.edf")]
    others = sorted(str(run) for run in runs if run.parent != wearer)
    options = words[words.index("--labels") :]
    if code := main(["train", *others, *options, "--hold-out", "wearer", "--out", str(starter)]):
        sys.exit(code)
shutil.copyfile(starter, words[words.index("--out") + 1])
