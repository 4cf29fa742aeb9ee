"""Enough of an Uno's bootloader (STK500, version 1) for the real avrdude, on a pseudo-terminal."""

import os
import sys
import tty
from pathlib import Path

ARGUMENTS = {0x41: 1, 0x42: 20, 0x45: 5, 0x55: 2, 0x56: 4, 0x64: 3, 0x74: 3}

port, dump = map(Path, sys.argv[1:])
ours, theirs = os.openpty()
tty.setraw(theirs)
port.symlink_to(os.ttyname(theirs))
flash, address = bytearray(b"\xff" * 32768), 0
with os.fdopen(ours, "rb") as line:
    while True:
        [command] = line.read(1)
        words, reply = line.read(ARGUMENTS.get(command, 0)), b""
        span = slice(address, address + int.from_bytes(words[:2]))
        if command == 0x55:
            address = 2 * int.from_bytes(words, "little")
        elif command == 0x64:
            flash[span] = line.read(span.stop - span.start)
            dump.write_bytes(flash)
        else:
            reply = {0x41: b"\4", 0x56: b"\0", 0x74: flash[span], 0x75: b"\x1e\x95\x0f"}.get(
                command, b""
            )
        line.read(1)
        os.write(ours, b"\x14" + reply + b"\x10")
