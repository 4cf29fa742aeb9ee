"""What earlier releases stored must open, and mean the same. The model is of a simulated wearer."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from regrasp.config import load_config
from regrasp.model import load_model
from regrasp.recording import Recording
from regrasp.sources.packets import cyton_info
from rigs import decide

HERE = Path(__file__).parent


def fixed_signal():
    """Sines in a 1/f spectrum that owe nothing to a random generator. C3 weakens at 20 s."""
    time_s = np.arange(30 * 250) / 250
    hz = np.arange(1, 45, 0.37)[:, None, None]
    phases = hz**2 * np.array([[3.0], [7.0], [11.0]])
    samples = (6 / hz**0.5 * np.sin(2 * np.pi * hz * time_s + phases)).sum(axis=0)
    samples[0, 20 * 250 : 24 * 250] *= 0.4
    return Recording("fixed", cyton_info(("C3", "Cz", "C4")), samples)


def test_configuration_version_1():
    config = load_config(HERE / "config-v1.toml")
    assert config.model == HERE / "model-v1.onnx"
    assert (config.source.port, config.source.channels) == ("/dev/ttyUSB0", ("C3", "Cz", "C4"))
    assert (config.safety.max_hold_s, config.quality.muscle_uv) == (5, 20)
    assert (config.safety.on_fault, config.safety.stop_pin) == ("hold", 4)
    assert config.hand.poses_for(["grasp"]) == {"grasp": (0.8, 0.7, 0, 0, 0)}
    assert list(map(config.hand.fingers["index"].pulse_us, (0, 1))) == pytest.approx([2200, 1000])


def test_model_version_1_decides_as_it_did():
    decisions = decide(load_model(HERE / "model-v1.onnx"), fixed_signal())
    p_grasp = [decisions[16 * second].probabilities["grasp"] for second in (10, 21, 23, 27)]
    changes_s = [b.time_s for a, b in pairwise(decisions) if a.intent != b.intent]
    assert p_grasp == pytest.approx([0.4829, 0.6206, 0.9091, 0.3864], abs=1e-3)
    assert changes_s == pytest.approx([20.996, 25.556])
