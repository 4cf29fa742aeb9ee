"""The configuration: one TOML file, checked in full before anything starts."""

import codecs
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from regrasp.errors import RegraspError, listing
from regrasp.files import read_bytes, replacing
from regrasp.fingers import Finger, HandSettings
from regrasp.quality import QualityLimits
from regrasp.safety import SafetyLimits
from regrasp.schema import Schema, explain
from regrasp.sources import DRIVERS, SourceSettings

FORMAT_VERSION = 1
MAX_BYTES = 64 * 1024


class Config(Schema):
    version: int = Field(default=FORMAT_VERSION, ge=1, strict=True)
    model: Path | None = None
    """In a file, relative to that file."""
    source: SourceSettings = SourceSettings()
    hand: HandSettings = HandSettings()
    quality: QualityLimits = QualityLimits()
    safety: SafetyLimits = SafetyLimits()


def load_config(path: Path) -> Config:
    try:
        table = tomllib.loads(_read_text(path))
    except ValueError as error:
        raise RegraspError(f"{path} is not valid TOML: {error}.") from error
    except RecursionError:
        raise RegraspError(f"{path} is nested too deeply; no setting is below level 3.") from None
    version = table.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise RegraspError(
            f"{path} has version {version}, newer than the {FORMAT_VERSION} that this Regrasp "
            "reads. Update Regrasp."
        )
    try:
        config = Config.model_validate(table)
    except ValidationError as error:
        raise RegraspError(f"{path}: {explain(error, Config)}") from error
    if config.source.driver not in DRIVERS:
        raise RegraspError(f"{path}: source.driver must be one of {listing(DRIVERS)}.")
    if config.model is None:
        return config
    try:
        model = (path.parent / config.model.expanduser()).resolve()
    except (RuntimeError, ValueError) as error:
        raise RegraspError(f"{path}: model is not a usable path ({error}).") from error
    return config.model_copy(update={"model": model})


def save_fingers(path: Path, fingers: Mapping[str, Finger], spec: str) -> None:
    """Write fingers' limits into the file, keeping all else in it, comments included."""
    import tomlkit

    def edited(document: Any) -> Any:
        document.setdefault("hand", {})
        document["hand"].setdefault("spec", spec)
        for name, finger in fingers.items():
            table = document
            for key in ("hand", "fingers", name):
                table.setdefault(key, {})
                table = table[key]
            table.update(finger.model_dump(include={"reversed", "open_deg", "closed_deg"}))
        return document

    before = _read_text(path) if path.exists() else f"version = {FORMAT_VERSION}\n"
    wanted, text = edited(tomllib.loads(before)), ""
    with suppress(ValueError, KeyError):
        in_place = tomlkit.dumps(edited(tomlkit.parse(before)))
        text = in_place if tomllib.loads(in_place) == wanted else ""
    if not text:  # tomlkit can silently drop an edit under dotted keys
        earlier = "".join(f"# {line}\n" for line in before.split("\n") if line)
        text = f"{tomlkit.dumps(wanted)}\n# Before these limits were saved:\n{earlier}"
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _read_text(path: Path) -> str:
    """TOML is UTF-8, but Windows editors add a byte-order mark or save as UTF-16."""
    content = read_bytes(path, kind="configuration", limit=MAX_BYTES)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise RegraspError(f"{path} is not UTF-8 at line {line}. Save it as UTF-8.") from error
    if "\0" in text:
        raise RegraspError(f"{path} is not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
