"""A BDF+ file written as it happens, and whole after every write. edfio cannot append."""

import os
from collections import deque
from datetime import datetime
from pathlib import Path

import numpy as np

from regrasp.arrays import Floats
from regrasp.recording import GAP, Event, SignalInfo, gaps_in, hold_last

SYNC_S = 0.4
"""With a record of 0.2 s still in memory, a loss of power costs well under a second."""
_DIGITAL = 2**23 - 1
_CYTON_RAIL_UV = 187_500
_NOTE_BYTES = 300  # in each record
_MOST_GAPS = 4  # in each record; more are written as one
_COUNT_AT = 236
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


class Recorder:
    """The file appears with its first record, so that there is never an empty one."""

    def __init__(self, path: Path, info: SignalInfo, started: datetime) -> None:
        self.n_records = 0
        self._path, self._info, self._rate = path, info, round(info.rate_hz)
        self._per_second = next(n for n in (5, 4, 2, 1) if self._rate % n == 0)
        self._size = self._rate // self._per_second
        widest_uv = np.abs(info.rails_uv).max()
        self._range_uv = int(np.ceil(widest_uv)) if np.isfinite(widest_uv) else _CYTON_RAIL_UV
        self._header = self._make_header(started)
        self._file: int | None = None
        self._pending: Floats = np.empty((len(info.channels), 0))
        self._last: Floats = np.zeros(len(info.channels))
        self._notes: deque[bytes] = deque()

    def add(self, first: int, block_uv: Floats) -> None:
        """Append samples. Any between the last and ``first`` are written as a gap."""
        while (n_missed := first - self.n_records * self._size - self._pending.shape[1]) > 0:
            self._append(np.full((len(block_uv), min(n_missed, self._rate)), np.nan))
        self._append(block_uv)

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

    def _append(self, block_uv: Floats) -> None:
        self._pending = np.hstack([self._pending, block_uv])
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

    def _encode(self, samples_uv: Floats) -> bytes:
        gaps = gaps_in(samples_uv, self._rate, self.n_records * self._size)
        if len(gaps) > _MOST_GAPS:
            end_s = gaps[-1].onset_s + gaps[-1].duration_s
            gaps = [Event(gaps[0].onset_s, end_s - gaps[0].onset_s, GAP)]
        # A lost sample repeats the last, so that other programs' filters meet no step.
        held = hold_last(self._last, samples_uv, np.isfinite(samples_uv))
        self._last = held[:, -1]
        counts = np.rint((held / self._range_uv).clip(-1, 1) * _DIGITAL).astype("<i4", order="C")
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
        n_eeg = len(self._info.channels)
        general: list[tuple[object, int]] = [
            ("X X X X", 80),
            (f"Startdate {date} X X Regrasp-session-1", 80),
            (f"{started:%d.%m.%y%H.%M.%S}", 16),
            (256 * (n_eeg + 2), 8),
            ("BDF+C", 44),
            (1, 8),
            (f"{1 / self._per_second:g}", 8),
            (n_eeg + 1, 4),
        ]
        by_signal = [  # for EEG, for the annotations, and the field's width
            ("", "", 80),
            ("uV", "", 8),
            (-self._range_uv, -1, 8),
            (self._range_uv, 1, 8),
            (-_DIGITAL, -_DIGITAL - 1, 8),
            (_DIGITAL, _DIGITAL, 8),
            ("", "", 80),
            (self._size, _NOTE_BYTES // 3, 8),
            ("", "", 32),
        ]
        fields = general + [(label, 16) for label in (*self._info.channels, "BDF Annotations")]
        for eeg, notes, width in by_signal:
            fields += [(eeg, width)] * n_eeg + [(notes, width)]
        return b"\xffBIOSEMI" + b"".join(_field(*field) for field in fields)


def _field(value: object, width: int) -> bytes:
    return str(value).encode("ascii", "replace")[:width].ljust(width)


def _note(event: Event) -> bytes:
    return f"+{event.onset_s:.4f}\x15{event.duration_s:.4f}\x14{event.name[:60]}\x14\0".encode()
