"""The compiled firmware in simavr. `make rigs` builds both. Times are simulated microseconds."""

import subprocess
import threading
from collections import defaultdict

from rigs import ROOT, missing, wait_for

SIMULATOR, FIRMWARE = ROOT / "build/uno", ROOT / "build/firmware/regrasp_hand.ino.elf"


class Uno:
    def __init__(self):
        if not (SIMULATOR.exists() and FIRMWARE.exists()):
            missing("the firmware in simavr (make rigs)")
        self._process = subprocess.Popen(
            [SIMULATOR, FIRMWARE], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.port = next(line for line in self._process.stdout if line.startswith("/dev")).strip()
        self.pulses = defaultdict(list)
        """By pin, (time, width) of each."""
        self.boots = []
        self.now_us = self.heard_us = self.n_heard = 0
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        wait_for(lambda: self.now_us > 20_000)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()

    def unplug(self):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def press(self, key):
        """One of the keys that uno.c lists."""
        self._process.stdin.write(key)
        self._process.stdin.flush()

    def set_analog(self, pin, level_mv, noise_mv=0):
        self.press(f"a{pin} {level_mv} {noise_mv};")

    def run_for(self, seconds):
        end_us = self.now_us + seconds * 1e6
        wait_for(lambda: self.now_us >= end_us)

    def width(self, pin):
        return self.pulses[pin][-1][1] if self.pulses[pin] else 0

    def widths(self, pin, since_us=0):
        return [width for time_us, width in self.pulses[pin] if time_us >= since_us]

    def reaches(self, pin, width_us):
        wait_for(lambda: abs(self.width(pin) - width_us) <= 2)

    def _read(self):
        for line in self._process.stdout:
            kind, *values = line.split()
            if kind == "pulse" and len(values) == 3:
                self.pulses[int(values[1])].append((float(values[0]), float(values[2])))
            elif kind == "heard" and len(values) == 2:
                self.heard_us, self.n_heard = float(values[0]), int(values[1])
            elif kind == "boot" and values:
                self.boots.append(float(values[0]))
            elif kind == "time" and values:
                self.now_us = float(values[0])
