"""EDF and BDF files, through edfio."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from regrasp import channels as names
from regrasp.edf_layout import vetted
from regrasp.errors import RegraspError, listing
from regrasp.files import read_bytes, replacing
from regrasp.recording import GAP, Event, Recording, SignalInfo, gaps_in

MAX_BYTES = 2**30

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microvolt": 1.0, "microvolts": 1.0, "mv": 1e3, "v": 1e6}
# The micro sign in Latin-1, UTF-8 (as micro and as mu), code page 437 and Shift JIS.
_MICRO = re.compile("\xc2\xb5|\xce\xbc|\xb5|\xe6|\x83\xca")
_NOT_EEG = re.compile(r"E[CKMO]G|[HV]EOG|STATUS|TRIG|STI\b|MARKER|ACCEL|AUX|RESP", re.IGNORECASE)


def read_recording(
    path: Path, channels: Sequence[str] | None = None, *, rename: Sequence[str] | None = None
) -> Recording:
    """Read the given channels of an EDF or BDF file, in that order, or else all its EEG.

    ``rename`` gives new names to the file's EEG columns, from the first on.
    """
    with opened(path) as file:
        labels, signals = _choose(path, file.signals, channels, rename)
        scaled = [_microvolts(path, *pair) for pair in zip(labels, signals, strict=True)]
        events = events_of(file)
    rate_hz = float(signals[0].sampling_frequency)
    samples = np.array([row for row, _ in scaled])
    for gap in (event for event in events if event.name == GAP):
        start, stop = (round(t * rate_hz) for t in (gap.onset_s, gap.onset_s + gap.duration_s))
        samples[:, max(start, 0) : max(stop, 0)] = np.nan
    info = SignalInfo(tuple(labels), rate_hz, np.array([rails for _, rails in scaled]))
    return Recording(str(path), info, samples, events)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file as edfio reads it. Use its fields within the block, where damage is reported."""
    content = read_bytes(path, kind="recording", limit=MAX_BYTES)
    with _blaming(path):
        content = vetted(path, content)
        read = edfio.read_bdf if content[0] == 0xFF else edfio.read_edf
        file = read(content, header_encoding="latin-1")
        if file.reserved[3:5] == "+D" and not file.is_continuous:
            raise RegraspError(
                f"{path} has pauses in it (EDF+D). Export each stretch as a file of its own."
            )
        yield file


def events_of(file: Any) -> tuple[Event, ...]:
    """The annotations of an `opened` file."""
    return tuple(
        Event(note.onset, note.duration or 0.0, note.text.strip()) for note in file.annotations
    )


def write_bdf(path: Path, recording: Recording) -> None:
    """Save as BDF+ over the range of the rails. Lost samples are annotated as gaps.

    The rate must be whole. BDF stores whole seconds, so the last is filled up with a gap.
    """
    info = recording.info
    rate = round(info.rate_hz)
    padding = -recording.samples_uv.shape[1] % rate
    samples = np.pad(recording.samples_uv, ((0, 0), (0, padding)), constant_values=np.nan)
    gaps = gaps_in(samples, rate)
    signals = [
        edfio.BdfSignal(
            np.nan_to_num(row).clip(low, high),
            rate,
            label=label,
            physical_dimension="uV",
            physical_range=(math.floor(low), math.ceil(high)),
            digital_range=(1 - 2**23, 2**23 - 1),  # symmetric, so that a Cyton count stays whole
        )
        for label, row, (low, high) in zip(info.channels, samples, info.rails_uv, strict=True)
    ]
    with replacing(path) as scratch:
        edfio.Bdf(signals, annotations=_notes([*recording.events, *gaps])).write(scratch)


def write_copy(
    source: Path, path: Path, events: Sequence[Event], labels: Mapping[int, str]
) -> None:
    """Copy as BDF+ with other annotations, and new ``labels`` for some rows.

    Each signal keeps its rate, range and steps, so what was railed still is. Who and when are
    left out.
    """
    with opened(source) as file:
        signals = []
        for row, signal in enumerate(file.signals):
            low, high = sorted(signal.physical_range)
            if low == high or signal.digital_min == signal.digital_max:
                continue  # its samples mean nothing
            copy = edfio.BdfSignal(
                signal.data.clip(low, high),
                signal.sampling_frequency,
                label=_printable(labels.get(row, signal.label))[:16],
                physical_dimension=_printable(_MICRO.sub("u", signal.physical_dimension)),
                physical_range=(low, high),
                digital_range=(min(signal.digital_range), max(signal.digital_range)),
            )
            signals.append(copy)
        record_s = file.data_record_duration
        bdf = edfio.Bdf(signals, annotations=_notes(events), data_record_duration=record_s)
    with replacing(path) as scratch:
        bdf.write(scratch)


def _notes(events: Sequence[Event]) -> list[edfio.EdfAnnotation]:
    return [edfio.EdfAnnotation(float(e.onset_s), float(e.duration_s), e.name) for e in events]


def _printable(text: str) -> str:
    return re.sub("[^ -~]", "?", text.strip(" \0"))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """edfio parses fields as they are used, and fails on a damaged one in many ways."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ArithmeticError, LookupError, NameError, TypeError, ValueError) as error:
        raise RegraspError(f"{path} is damaged ({error!s:.120}). Export it again.") from error


def _choose(
    path: Path, signals: Sequence[Any], wanted: Sequence[str] | None, rename: Sequence[str] | None
) -> tuple[list[str], list[Any]]:
    labels = [names.tidy(signal.label) for signal in signals]
    eeg = [
        index
        for index, (label, signal) in enumerate(zip(labels, signals, strict=True))
        if names.position(label) or (_unit(signal) in _MICROVOLTS and not _NOT_EEG.match(label))
    ]
    if rename:
        if len(rename) > len(eeg):
            raise RegraspError(
                f"--channel-names gives {len(rename)} names, but {path} has {len(eeg)} EEG columns."
            )
        for index, name in zip(eeg, rename, strict=False):
            labels[index] = name
    if wanted:
        mend = "If its columns are misnamed, name them with --channel-names."
        rows = names.find(wanted, labels, where=str(path), mend=mend)
    elif eeg:
        usual_hz = Counter(signals[row].sampling_frequency for row in eeg).most_common(1)[0][0]
        rows = [row for row in eeg if signals[row].sampling_frequency == usual_hz]
    else:
        raise RegraspError(f"{path} has no EEG channel in volts, only {listing(labels)}.")
    if len({signals[row].sampling_frequency for row in rows}) > 1:
        rates = listing(f"{labels[row]} {signals[row].sampling_frequency:g} Hz" for row in rows)
        raise RegraspError(f"{path} mixes rates: {rates}. Choose channels of one rate.")
    return [labels[row] for row in rows], [signals[row] for row in rows]


def _unit(signal: Any) -> str:
    return _MICRO.sub("u", signal.physical_dimension).strip(" \0").lower()


def _microvolts(path: Path, label: str, signal: Any) -> tuple[Any, tuple[float, float]]:
    """A signal's samples, and its rails half a step inside the range that the file declares."""
    scale = _MICROVOLTS.get(_unit(signal))
    if scale is None:
        raise RegraspError(
            f"{label} in {path} has the unit {_unit(signal)!r}. Export it in uV, mV or V."
        )
    low, high = sorted(limit * scale for limit in signal.physical_range)
    steps = abs(signal.digital_max - signal.digital_min)
    if not steps or not 0 < high - low < math.inf:
        raise ValueError(f"{label} has no usable range")
    margin = (high - low) / steps / 2
    return signal.data * scale, (low + margin, high - margin)
