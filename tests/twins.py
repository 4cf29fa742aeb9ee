"""What stands at the far end of each backend."""

import os
import socket
import tty
from contextlib import suppress


class Listener:
    """A rig that listens for datagrams on loopback."""

    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._heard = []

    def heard(self):
        with suppress(BlockingIOError):
            while True:
                self._heard.append(self._socket.recv(100))
        return self._heard

    def close(self):
        self._socket.close()


class Sketch:
    """A serial hand on a pseudo-terminal, behind a link as udev would give it."""

    def __init__(self, link):
        self._ends, self._link, self._heard = os.openpty(), link, b""
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        link.symlink_to(os.ttyname(self._ends[1]))

    def heard(self):
        with suppress(BlockingIOError):
            self._heard += os.read(self._ends[0], 4096)
        return self._heard

    def close(self):
        self._link.unlink()
        for end in self._ends:
            os.close(end)


class Pca9685Chip:
    """The chip's registers, in place of smbus2's SMBus. This machine has no I2C."""

    def __init__(self):
        self.power_on()

    def power_on(self):
        self.registers = bytearray(256)
        self.registers[0x00], self.registers[0xFE] = 0x11, 0x1E
        self.registers[0x09:0x46:4] = [0x10] * 16  # every channel fully off

    def read_byte_data(self, address, register):
        return self.read_i2c_block_data(address, register, 1)[0]

    def write_byte_data(self, address, register, value):
        self.write_i2c_block_data(address, register, [value])

    def read_i2c_block_data(self, address, register, length):
        return [self.registers[at] for at in self._span(address, register, length)]

    def write_i2c_block_data(self, address, register, values):
        for at, value in zip(self._span(address, register, len(values)), values, strict=True):
            if at != 0xFE or self.registers[0] & 0x10:  # the rate is locked unless asleep
                self.registers[at] = value

    def close(self):
        """The chip runs on."""

    def _span(self, address, register, length):
        if address != 0x40:
            raise OSError(121, "Remote I/O error")
        return [register + n * bool(self.registers[0] & 0x20) for n in range(length)]

    @property
    def period_us(self):
        return 4096 * (self.registers[0xFE] + 1) / 25

    def width(self, channel):
        off = int.from_bytes(self.registers[8 + 4 * channel : 10 + 4 * channel], "little")
        return 0 if off >= 4096 or self.registers[0] & 0x10 else off / 4096 * self.period_us
