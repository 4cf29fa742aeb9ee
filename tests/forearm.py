"""A simulated forearm, and files that hold it beside a simulated wearer's EEG."""

import edfio
import numpy as np
from scipy import ndimage

from regrasp.sim.wearer import Wearer

EEG = ("C3", "Cz", "C4")
PULLS = {"rest": (1, 1), "grasp": (12, 3), "release": (2, 10)}
"""Of the flexors and the extensors, against rest. Each channel hears some of the other muscle."""


def timetable(order, *, every_s=7.0, length_s=4.0):
    """(onset, length, class) for each."""
    return [(3 + index * every_s, length_s, label) for index, label in enumerate(order)]


def late(cues, by_s=0.4):
    return [(onset_s + by_s, length_s, label) for onset_s, length_s, label in cues]


def muscles(moves, duration_s, rate_hz, kind="raw", seed=0):
    """``(2, n_samples)``. ``kind`` is raw, rectified, or envelope: smoothed, on an offset."""
    random = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    strength = np.ones((2, len(time_s)))
    for onset_s, length_s, label in moves:
        during = (onset_s <= time_s) & (time_s < onset_s + length_s)
        strength[:, during] = 1 + (np.array(PULLS[label])[:, None] - 1) * random.uniform(0.7, 1.3)
    raw = 5 * strength * random.standard_normal(strength.shape)
    if kind == "raw":
        return raw + 40 * np.sin(2 * np.pi * 50 * time_s) + 3000 * np.exp(-time_s / 20)
    if kind == "rectified":
        return np.abs(raw)
    smooth = ndimage.uniform_filter1d(np.abs(raw), round(0.2 * rate_hz))
    return 1500 + smooth + random.normal(0, 0.5, raw.shape)


def write(path, moves, cues=(), *, names=("EMG 1", "EMG 2"), rate_hz=400, kind="raw", notes=()):
    duration_s = int(max(onset_s + length_s for onset_s, length_s, _ in [*moves, *cues])) + 4

    def imagining(time_s):
        moving = any(0 <= time_s - t < s and label != "rest" for t, s, label in moves)
        return "grasp" if moving else "rest"

    eeg = Wearer(EEG, imagining, skill=1).read(250 * duration_s)
    rows = [(row, 250, name) for row, name in zip(eeg, EEG, strict=True)]
    emg = muscles(moves, duration_s, rate_hz, kind)
    rows += [(row, rate_hz, name) for row, name in zip(emg, names, strict=False)]
    signals = [
        edfio.EdfSignal(row, rate, label=name, physical_dimension="uV") for row, rate, name in rows
    ]
    annotations = [edfio.EdfAnnotation(*note) for note in [*cues, *notes]]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path
