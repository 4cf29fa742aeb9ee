"""The demonstration: every part of the product in turn, with twins in place of hardware."""

import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext
from itertools import islice
from pathlib import Path

from regrasp.channels import MOTOR_8
from regrasp.clock import ticks
from regrasp.edf import read_recording, write_bdf
from regrasp.errors import RegraspError
from regrasp.events import Outlet
from regrasp.files import make_folder, replacing
from regrasp.hands import open_hand
from regrasp.loop import Loop
from regrasp.model import Model, load_model
from regrasp.sim.dongle import Dongle
from regrasp.sim.faults import parse_fault
from regrasp.sim.wearer import REST, Script, Wearer, simulate_run
from regrasp.sources import SourceSettings, open_source
from regrasp.telemetry.settings import MqttSettings
from regrasp.tick import Decision, Tick
from regrasp.ticklog import Narrator, Tally
from regrasp.view import live_view
from regrasp_training import summary
from regrasp_training.demo_reporter import DemoReporter
from regrasp_training.train import train

_SCRIPT = Script(cue_s=5.0)
_RUN_S, _PRACTICE_S = 120, 52
_FAULT = "loose C3 at 20.5 for 1.5"


def demonstrate(
    folder: Path, *, skill: float, fast: bool, mqtt: MqttSettings | None = None
) -> None:
    print("Everything here is simulated: the wearer, the Cyton and the hand.\n")
    print(f"1. Calibrating: two runs of {_RUN_S} s, without waiting for the clock.", flush=True)
    runs = {seed: make_folder(folder) / f"simulated-run{seed}.bdf" for seed in (1, 2)}
    for seed, path in runs.items():
        write_bdf(path, simulate_run(MOTOR_8, _SCRIPT, _RUN_S, skill=skill, seed=seed))

    print("2. Training.\n", flush=True)
    trained = train([read_recording(p) for p in runs.values()], {c: c for c in _SCRIPT.order})
    model_path = folder / "simulated.onnx"
    with replacing(model_path) as scratch:
        scratch.write_bytes(trained.content)
    print(summary.describe(trained), *summary.warnings(trained), sep="\n")

    print(f"\n3. Practising for {_PRACTICE_S} s. Midway, C3 comes loose for a moment.", flush=True)
    model = load_model(model_path)
    with closing(DemoReporter(mqtt, folder, model, _SCRIPT)) if mqtt else nullcontext() as reporter:
        decisions = _practise(model, reporter, skill=skill, fast=fast)
    print(f"\n{_outcome(decisions)}\nThe model is {model_path}, beside its recordings.")


def _practise(
    model: Model, reporter: DemoReporter | None, *, skill: float, fast: bool
) -> list[Decision]:
    wearer = Wearer(MOTOR_8, _SCRIPT, skill=skill, seed=3)
    with ExitStack() as stack:
        port = Path(stack.enter_context(tempfile.TemporaryDirectory()), "cyton")
        faults = [parse_fault(_FAULT, MOTOR_8)]
        stack.enter_context(Dongle(wearer, port, faults=faults, paced=not fast))
        source = stack.enter_context(open_source(SourceSettings(port=str(port))))
        tick = Tick(model, source.info)
        if not source.wait_connected(10):
            raise RegraspError(f"The emulated Cyton did not start: {source.outage}")
        show: Callable[[Decision], None] = Narrator().tell
        if sys.stdout.isatty() and not fast:
            show = stack.enter_context(live_view(MOTOR_8, "Regrasp: simulated wearer", _SCRIPT))
        outlet = stack.enter_context(Outlet(show))
        hand = stack.enter_context(open_hand("sim"))
        decisions = []
        loop = Loop(source, tick, hand, cue_at=_SCRIPT)
        for decision in islice(loop, ticks(_PRACTICE_S)):
            outlet.put(decision)
            decisions.append(decision)
            if reporter and not reporter.tick(decision, loop.pulse()):
                break
    return decisions


def _outcome(decisions: list[Decision]) -> str:
    cues = [cue for cue in _SCRIPT.events(_PRACTICE_S) if cue.name != REST]
    delays_s = []
    for cue in cues:
        closed_s = [d.time_s - cue.onset_s for d in decisions if d.closed]
        delays_s += [t for t in closed_s if 0 <= t < cue.duration_s][:1]
    delay = f", on average {sum(delays_s) / len(delays_s):.1f} s after the cue" if delays_s else ""
    tally = Tally()
    for decision in decisions:
        tally.add(decision)
    result = (
        f"Simulated result: the hand closed on {len(delays_s)} of {len(cues)} grasp cues{delay}."
    )
    return "\n".join([result, *tally.problems()])
