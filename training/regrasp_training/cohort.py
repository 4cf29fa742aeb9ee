"""Which files there are, and whose and of which day each is."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from regrasp.errors import RegraspError
from regrasp.readers import kind_of, read_recording
from regrasp.recording import Recording

MAX_FILES = 10_000
_OWN_SUFFIXES = (".edf", ".bdf", ".gdf", ".fif", ".vhdr", ".set", ".xdf")
_SHARED_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")
_EVENTS = re.compile("events|marker", re.IGNORECASE)
_WEARER = re.compile(r"sub-[a-z0-9]+|S\d{3}(?=R\d\d\.)", re.IGNORECASE)  # BIDS, PhysioNet
_DAY = re.compile(r"(?<![a-z])ses-[a-z0-9]+", re.IGNORECASE)


def expand(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder by the recordings in and under it, hidden ones apart."""
    files = []
    for path in paths:
        found = _recordings_under(path) if path.is_dir() else [path]
        if not found:
            raise RegraspError(f"There is no recording in or under {path}.")
        files += found
    _check_count(files)
    return files


def _recordings_under(folder: Path) -> list[Path]:
    """Not tables of events or ticks, nor the original of a converted file."""
    files = sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in (*_OWN_SUFFIXES, *_SHARED_SUFFIXES)
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )
    _check_count(files)
    converted = {file.with_suffix("") for file in files if file.suffix.lower() == ".bdf"}
    kinds = {
        file: "named so" if file.suffix.lower() in _OWN_SUFFIXES else kind_of(file)
        for file in files
        if file.suffix.lower() in (".edf", ".bdf") or file.with_suffix("") not in converted
    }
    sure = [file for file, kind in kinds.items() if kind not in (None, "table")]
    return sure or [file for file, kind in kinds.items() if kind and not _EVENTS.search(file.name)]


def _check_count(files: Sequence[Path]) -> None:
    if len(files) > MAX_FILES:
        raise RegraspError(f"There are {len(files):,} recordings. Give at most {MAX_FILES:,}.")


def wearers_of(files: Sequence[Path], pattern: re.Pattern[str] | None) -> list[str]:
    """By the pattern; or by BIDS's or PhysioNet's name, where a file has one; or else by folder."""
    if pattern:
        return [_part(pattern, path, "--wearer") for path in files]
    folders = {path: path.resolve().parent for path in files if not named_wearer(path)}
    common = Path(os.path.commonpath(folders.values())) if folders else Path()
    below = {path: folder.relative_to(common).parts for path, folder in folders.items()}
    for top, n in Counter(parts[:1] for parts in set(below.values())).items():
        if n > 1:
            raise RegraspError(
                f"The folders in {common.joinpath(*top)} may be one wearer's or several. Say with "
                f"--wearer, as in --wearer '{common.name}/([^/]+)'."
            )
    return [named_wearer(path) or "/".join(below[path]) or common.name for path in files]


def named_wearer(path: Path) -> str | None:
    return match[0] if (match := _WEARER.search(path.name)) else None


def days_of(
    files: Sequence[Path], pattern: re.Pattern[str] | None, runs: Sequence[Recording] = ()
) -> list[str]:
    """By the pattern; or by BIDS's sessions, if all have them; or else by each file's date.

    ``runs`` spares reading the files again.
    """
    if pattern or all(_DAY.search(str(path)) for path in files):
        return [_part(pattern or _DAY, path, "--day") for path in files]
    return list(map(_date, runs or map(read_recording, files)))


def _date(run: Recording) -> str:
    if run.day is None:
        raise RegraspError(
            f"{run.name} has no date. Say with --day where a file's path gives its day."
        )
    return str(run.day)


def _part(pattern: re.Pattern[str], path: Path, option: str) -> str:
    if not (match := pattern.search(path.as_posix()) or pattern.search(path.absolute().as_posix())):
        raise RegraspError(f"{option} {pattern.pattern} matches nothing in {path}. Correct it.")
    return (match[1] if pattern.groups else None) or match[0]
