from dataclasses import replace

import numpy as np
import pytest

from regrasp.channels import MOTOR_8
from regrasp.edf import read_recording
from regrasp.quality import PASSING, Cause, Problem, QualityLimits, QualityMonitor
from rigs import blocks, edited

C3 = MOTOR_8.index("C3")


def noise(rms_uv, like):
    return np.random.default_rng(0).normal(0, rms_uv, like.shape)


def hum(hz):
    return lambda x: x + 600 * np.sin(2 * np.pi * hz * np.arange(len(x)) / 250)


def problems(recording):
    monitor = QualityMonitor(recording.info, QualityLimits())
    return [monitor.step(block)[1] for block in blocks(recording)]


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        (Cause.FLAT, lambda x: x[0]),
        (Cause.RAILED, lambda x: 187_500),
        (Cause.RAILED, lambda x: -187_500),
        (Cause.LOST, lambda x: np.nan),
        (Cause.LOST, lambda x: np.inf),
        (Cause.LOST, lambda x: 1e300),
        (Cause.NOISE, lambda x: x.mean() + noise(0.2, x)),
        (Cause.MAINS, hum(50)),
        (Cause.MAINS, hum(60)),
        (Cause.MUSCLE, lambda x: x + np.diff(noise(200, x), prepend=0)),
    ],
)
def test_a_fault_is_named_with_its_electrode_and_then_clears(practice, cause, change):
    found = problems(edited(practice, 10, 16, change, C3))
    assert sum(Problem(cause, ("C3",)) in tick for tick in found[12 * 16 : 16 * 16]) >= 56
    assert not any(p.cause not in PASSING for tick in found[20 * 16 :] for p in tick)


@pytest.mark.parametrize(("rms_uv", "cause"), [(10, Cause.NOISE), (150, Cause.MUSCLE)])
def test_loud_white_noise_is_not_taken_for_eeg(practice, rms_uv, cause):
    found = problems(edited(practice, 0, 48, lambda x: noise(rms_uv, x), C3))
    assert np.mean([Problem(cause, ("C3",)) in tick for tick in found[32:]]) > 0.95


def test_a_blink_spoils_only_its_own_moment(practice):
    clean = problems(practice)
    found = problems(edited(practice, 10, 10.3, lambda x: x + 500 * np.hanning(len(x)), 0))
    changed = [tick for tick in range(len(found)) if found[tick] != clean[tick]]
    assert changed and 160 <= min(changed) <= max(changed) < 176
    assert any(Problem(Cause.BLINK, ("FC3",)) in found[tick] for tick in changed)


def test_single_lost_samples_are_bridged(practice):
    samples = practice.samples_uv.copy()
    samples[:, ::50] = np.nan
    found = problems(replace(practice, samples_uv=samples))
    assert np.mean([not tick for tick in found]) > 0.97


@pytest.mark.parametrize("wearer", range(1, 15))
def test_real_eeg_passes(shared, wearer):
    path = shared / f"physionet/S{wearer:03}/S{wearer:03}R04.edf"
    found = problems(read_recording(path, MOTOR_8))[: 120 * 16]
    assert {problem.cause for tick in found for problem in tick} <= PASSING
    assert np.mean([not tick for tick in found]) > 0.9
