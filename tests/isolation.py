"""A network of one's own, with only loopback: LSL's outlets bind every address, and multicast.

``python isolation.py COMMAND...``, once in a new namespace, brings loopback up and runs it.
"""

import fcntl
import os
import socket
import struct
import subprocess
import sys
from contextlib import suppress

_SET_FLAGS, _UP = 0x8914, 0x1  # SIOCSIFFLAGS and IFF_UP, which spare us iproute2


def is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def isolating():
    """Words to put before a command, or None where no namespace can be made."""
    for flags in ("-rn", "-n"):
        words = ["unshare", flags, sys.executable, __file__]
        with suppress(OSError):
            if subprocess.run([*words, "true"], capture_output=True).returncode == 0:
                return words
    return None


if __name__ == "__main__":
    if not is_isolated():
        sys.exit("This network has more than loopback.")
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    os.execvp(sys.argv[1], sys.argv[1:])
