"""A BDF+ file written as it happens, and whole after every write. edfio cannot append."""

import os
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from regrasp.arrays import Floats
from regrasp.recording import EMG_GAP, GAP, Event, SignalInfo, gaps_in, hold_last

SYNC_S = 0.4
"""With a record of 0.2 s still in memory, a loss of power costs well under a second."""
_DIGITAL = 2**23 - 1
_CYTON_RAIL_UV = 187_500
_EMG_RANGE_MV = 5000
_NOTE_BYTES = 300  # in each record
_MOST_GAPS = 4  # in each record; more are written as one
_COUNT_AT = 236
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


class Recorder:
    """The file appears with its first record, so that there is never an empty one."""

    def __init__(
        self, path: Path, info: SignalInfo, started: datetime, emg_channels: Sequence[str] = ()
    ) -> None:
        self.n_records = 0
        self._emg_channels, self._n_eeg = emg_channels, len(info.channels)
        self._path, self._info, self._rate = path, info, round(info.rate_hz)
        self._per_second = next(n for n in (5, 4, 2, 1) if self._rate % n == 0)
        self._size = self._rate // self._per_second
        widest_uv = np.abs(info.rails_uv).max()
        self._range_uv = int(np.ceil(widest_uv)) if np.isfinite(widest_uv) else _CYTON_RAIL_UV
        ranges = [self._range_uv] * self._n_eeg + [_EMG_RANGE_MV] * len(emg_channels)
        self._ranges = np.array(ranges)[:, None]
        self._header = self._make_header(started)
        self._file: int | None = None
        self._pending: Floats = np.empty((len(ranges), 0))
        self._last: Floats = np.zeros(len(ranges))
        self._notes: deque[bytes] = deque()

    def add(self, first: int, block_uv: Floats, emg_mv: Floats | None = None) -> None:
        """Append samples. Any between the last and ``first`` are written as a gap."""
        while (n_missed := first - self.n_records * self._size - self._pending.shape[1]) > 0:
            self._append(np.full((len(self._last), min(n_missed, self._rate)), np.nan))
        self._append(block_uv if emg_mv is None else np.vstack([block_uv, emg_mv]))

    def annotate(self, event: Event) -> None:
        self._notes.append(_note(event))

    def close(self) -> None:
        """Fill the last record with a gap, and add more of them if annotations are left."""
        try:
            while self._pending.size or self._notes:
                n_short = self._size - self._pending.shape[1]
                self._append(np.full((len(self._last), n_short), np.nan))
            if self._file is not None:
                self._sync(self._file)
                os.fsync(self._file)
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Let go without writing more, as when the disk is full."""
        file, self._file = self._file, None
        if file is not None:
            os.close(file)

    def _append(self, block: Floats) -> None:
        self._pending = np.hstack([self._pending, block])
        while self._pending.shape[1] >= self._size:
            record, self._pending = np.split(self._pending, [self._size], axis=1)
            self._write(self._encode(record))

    def _write(self, record: bytes) -> None:
        if self._file is None:
            scratch = self._path.with_name(f".{self._path.name}.part")
            try:
                scratch.write_bytes(self._header + record)
                self._file = os.open(scratch, os.O_WRONLY)
                os.fsync(self._file)
                scratch.rename(self._path)
            finally:
                scratch.unlink(missing_ok=True)
            folder = os.open(self._path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
        else:
            end = len(self._header) + self.n_records * len(record)
            if os.pwrite(self._file, record, end) < len(record):
                os.ftruncate(self._file, end)
                raise OSError(0, "No space left on device")
        self.n_records += 1
        if self.n_records % max(int(SYNC_S * self._per_second), 1) == 0:
            self._sync(self._file)

    def _sync(self, file: int) -> None:
        """The count follows the data to the disk, so it never claims more than is there."""
        os.fsync(file)
        os.pwrite(file, _field(self.n_records, 8), _COUNT_AT)

    def _encode(self, samples: Floats) -> bytes:
        gaps, emg_gaps = (
            gaps_in(rows, self._rate, self.n_records * self._size)
            for rows in np.split(samples, [self._n_eeg])
        )
        if len(gaps) > _MOST_GAPS:
            gaps = [_spanning(gaps, GAP)]
        if emg_gaps:
            gaps.append(_spanning(emg_gaps, EMG_GAP))
        # A lost sample repeats the last, so that other programs' filters meet no step.
        held = hold_last(self._last, samples, np.isfinite(samples))
        self._last = held[:, -1]
        counts = np.rint((held / self._ranges).clip(-1, 1) * _DIGITAL).astype("<i4", order="C")
        notes = f"+{self.n_records / self._per_second:.2f}\x14\x14\0".encode()
        notes += b"".join(map(_note, gaps))
        while self._notes and len(notes) + len(self._notes[0]) <= _NOTE_BYTES:
            notes += self._notes.popleft()
        data: bytes = counts.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        return data + notes.ljust(_NOTE_BYTES, b"\0")

    def _make_header(self, started: datetime) -> bytes:
        if not 1985 <= started.year <= 2084:  # all that the format can hold; a Pi may say 1970
            started = datetime(1985, 1, 1)
        date = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
        n_eeg, n_emg = self._n_eeg, len(self._emg_channels)
        general: list[tuple[object, int]] = [
            ("X X X X", 80),
            (f"Startdate {date} X X Regrasp-session-1", 80),
            (f"{started:%d.%m.%y%H.%M.%S}", 16),
            (256 * (n_eeg + n_emg + 2), 8),
            ("BDF+C", 44),
            (1, 8),
            (f"{1 / self._per_second:g}", 8),
            (n_eeg + n_emg + 1, 4),
        ]
        by_signal = [  # for EEG, for EMG, for the annotations, and the field's width
            ("", "", "", 80),
            ("uV", "mV", "", 8),
            (-self._range_uv, -_EMG_RANGE_MV, -1, 8),
            (self._range_uv, _EMG_RANGE_MV, 1, 8),
            (-_DIGITAL, -_DIGITAL, -_DIGITAL - 1, 8),
            (_DIGITAL, _DIGITAL, _DIGITAL, 8),
            ("", "", "", 80),
            (self._size, self._size, _NOTE_BYTES // 3, 8),
            ("", "", "", 32),
        ]
        labels = (*self._info.channels, *self._emg_channels, "BDF Annotations")
        fields = general + [(label, 16) for label in labels]
        for eeg, emg, notes, width in by_signal:
            fields += [(eeg, width)] * n_eeg + [(emg, width)] * n_emg + [(notes, width)]
        return b"\xffBIOSEMI" + b"".join(_field(*field) for field in fields)


def _spanning(gaps: Sequence[Event], name: str) -> Event:
    end_s = gaps[-1].onset_s + gaps[-1].duration_s
    return Event(gaps[0].onset_s, end_s - gaps[0].onset_s, name)


def _field(value: object, width: int) -> bytes:
    return str(value).encode("ascii", "replace")[:width].ljust(width)


def _note(event: Event) -> bytes:
    return f"+{event.onset_s:.4f}\x15{event.duration_s:.4f}\x14{event.name[:60]}\x14\0".encode()
