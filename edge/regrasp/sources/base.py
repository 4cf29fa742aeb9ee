"""What a kind of source must provide. Stalls and reconnecting are handled for it, in `live`."""

from typing import Protocol

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from regrasp import channels as names
from regrasp.arrays import Floats
from regrasp.errors import RegraspError
from regrasp.recording import SignalInfo
from regrasp.schema import Schema

STALLED = "the samples have stopped. Check the headset's switch and battery."


class SourceSettings(Schema):
    driver: str = "cyton"
    port: str | None = Field(default=None, min_length=1, pattern=r"^[^\x00]*$")
    """None looks for the dongle."""
    channels: tuple[str, ...] | None = Field(default=None, max_length=256)
    """The electrode on each input, in order. A montage's name is spelled out."""
    board: str | int | None = None
    """BrainFlow's name or number for the board."""
    options: dict[str, str | int] = Field(default_factory=dict)
    """Further fields of BrainFlow's ``BrainFlowInputParams``."""

    @field_validator("driver")
    @classmethod
    def _any_case(cls, value: str) -> str:
        return value.strip().lower()

    @field_validator("channels", mode="wrap")
    @classmethod
    def _distinct(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            listed = validate(names.spelled_out(value) if isinstance(value, str) else value)
            return None if listed is None else names.distinct(listed)
        except RegraspError as error:
            raise ValueError(str(error)) from error


class LinkError(Exception):
    """The headset cannot be reached just now. The message says why, for the wearer."""


class Link(Protocol):
    """One connection, streaming."""

    def read(self, n_samples: int, timeout_s: float) -> Floats:
        """Wait for about ``n_samples`` or the timeout, then return all that have come.

        The result is ``(n_channels, n)`` microvolts, with NaN in place of each lost sample.
        Raises `LinkError` when the connection is gone.
        """

    def close(self) -> None:
        """Never raises, and may block."""


class Driver(Protocol):
    info: SignalInfo

    def connect(self) -> Link:
        """Start a stream or raise `LinkError`. May block for seconds."""
