"""The configuration: one TOML file, checked in full before anything starts."""

import codecs
import tomllib
from pathlib import Path

from pydantic import Field, ValidationError

from regrasp.errors import RegraspError, listing
from regrasp.files import read_bytes
from regrasp.quality import QualityLimits
from regrasp.safety import SafetyLimits
from regrasp.schema import Schema, explain
from regrasp.sources import DRIVERS, SourceSettings

FORMAT_VERSION = 1
MAX_BYTES = 64 * 1024


class HandSettings(Schema):
    spec: str = "sim"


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
        table = tomllib.loads(
            _decode(read_bytes(path, kind="configuration", limit=MAX_BYTES), path)
        )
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


def _decode(content: bytes, path: Path) -> str:
    """TOML is UTF-8, but Windows editors add a byte-order mark or save as UTF-16."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise RegraspError(f"{path} is not UTF-8 at line {line}. Save it as UTF-8.") from error
    if "\0" in text:
        raise RegraspError(f"{path} is not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
