"""The Cyton, with or without a Daisy, through its USB dongle and pyserial."""

import time
from contextlib import suppress

from serial.tools import list_ports

from regrasp.arrays import Floats
from regrasp.channels import MOTOR_8
from regrasp.errors import RegraspError
from regrasp.ports import PORT_ERRORS, open_port
from regrasp.sources.base import LinkError, SourceSettings
from regrasp.sources.packets import OFF_KEYS, Decoder, cyton_info

DONGLE_USB_ID = (0x0403, 0x6015)  # FTDI FT231X
_REPLY_S = 3.0
_QUIET_S = 0.1
_COMMAND_S = 0.02  # for the radio to pass on a command that has no reply


def find_dongles() -> list[str]:
    """Ports with the dongle's USB chip. Other gadgets use it too; the handshake tells."""
    return sorted(p.device for p in list_ports.comports() if (p.vid, p.pid) == DONGLE_USB_ID)


class CytonDriver:
    def __init__(self, settings: SourceSettings) -> None:
        self.info = cyton_info(settings.channels or MOTOR_8)
        if len(self.info.channels) > 16:
            raise RegraspError(
                f"source.channels names {len(self.info.channels)} electrodes, but a Cyton has 8 "
                "inputs, or 16 with a Daisy."
            )
        if settings.board is not None or settings.options:
            raise RegraspError('source.board and source.options need driver = "brainflow".')
        self._port = settings.port

    def connect(self) -> "CytonLink":
        failure = LinkError("no dongle was found. Plug it in, or name its port.")
        for port in [self._port] if self._port else find_dongles():
            try:
                return CytonLink(port, len(self.info.channels))
            except LinkError as error:
                failure = error
        raise failure


class CytonLink:
    def __init__(self, port: str, n_channels: int) -> None:
        self._n_channels = n_channels
        self._decoder = Decoder(daisy=n_channels > 8)
        self._unplugged = f"the dongle at {port} was unplugged. Plug it back in."
        self._serial = open_port(
            port, 115200, timeout_s=_QUIET_S, device="dongle", failure=LinkError
        )
        try:
            self._start()
        except LinkError:
            self.close()
            raise
        except PORT_ERRORS as error:
            self.close()
            raise LinkError(self._unplugged) from error

    def read(self, n_samples: int, timeout_s: float) -> Floats:
        try:
            if self._serial.timeout != timeout_s:
                self._serial.timeout = timeout_s
            wanted = max(self._decoder.bytes_for(n_samples), self._serial.in_waiting)
            chunk = self._serial.read(wanted)
        except PORT_ERRORS as error:
            raise LinkError(self._unplugged) from error
        return self._decoder.feed(chunk)[: self._n_channels]

    def configure(self, *commands: str) -> None:
        """Send commands between one stream and the next, since only then does the board answer."""
        try:
            self._halt()
            for command in commands:
                self._ask(command.encode())
            self._decoder = Decoder(daisy=self._n_channels > 8)
            self._serial.write(b"b")
        except PORT_ERRORS as error:
            raise LinkError(self._unplugged) from error

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._serial.write(b"s")  # else the board streams on and drains its battery
        with suppress(*PORT_ERRORS):
            self._serial.close()

    def _start(self) -> None:
        # Sets the FTDI latency timer to 1 ms, on Linux. At 16 ms, data comes in bursts.
        with suppress(ValueError, NotImplementedError):
            self._serial.set_low_latency_mode(True)
        # Opening the port does not reset the board, which may be streaming still.
        self._halt()
        banner = self._ask(b"v")
        if b"OpenBCI" not in banner:
            raise LinkError(f"the device at {self._serial.port} is not a Cyton.")
        if self._n_channels > 8:
            if not self._ask(b"C").endswith(b"16$$$"):
                raise LinkError(
                    f"{self._n_channels} electrodes are listed, but the Cyton finds no Daisy."
                )
        elif b"Daisy" in banner:  # without one, the board does not answer this
            self._ask(b"c")
        self._ask(b"d")
        # A floating input rails, and drives noise into the others through the bias electrode.
        for key in OFF_KEYS[self._n_channels : 16 if self._n_channels > 8 else 8]:
            self._serial.write(key.encode())
            time.sleep(_COMMAND_S)
        self._serial.write(b"b")

    def _halt(self) -> None:
        self._serial.timeout = _QUIET_S
        self._serial.write(b"s")
        deadline = time.monotonic() + _REPLY_S
        while self._serial.read(4096) and time.monotonic() < deadline:
            pass

    def _ask(self, command: bytes) -> bytes:
        self._serial.write(command)
        reply, deadline = b"", time.monotonic() + _REPLY_S
        while not reply.endswith(b"$$$"):
            if time.monotonic() > deadline:
                raise LinkError(
                    f"nothing answers at {self._serial.port}. Set the dongle's switch to GPIO_6."
                )
            reply += self._serial.read_until(b"$$$", 1024)
        if b"Failure" in reply:
            raise LinkError("the dongle cannot reach the Cyton. Switch the headset on.")
        return reply
