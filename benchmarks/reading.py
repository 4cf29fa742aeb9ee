"""Time and peak memory of `regrasp inspect --json` on hours of 16-channel GUI text."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE_HZ, N_CHANNELS, ROWS = 125, 16, 128 * 100
HEADER = "%OpenBCI Raw EXG Data\n%Number of channels = 16\n%Sample Rate = 125 Hz\n"


def write(path: Path, hours: float) -> None:
    """Random values with all 17 digits, and all the columns of version 6."""
    values = np.random.default_rng(0).normal(0, 20, (ROWS, N_CHANNELS)).cumsum(axis=0).tolist()
    others = ", 0.028, 0.768, 0.614, 192.0" + ", 0.0" * 9
    starts = [f"{2 * n % 256}.0, {str(row)[1:-1]}{others}" for n, row in enumerate(values)]
    with path.open("w") as file:
        file.write(HEADER)
        for n in range(round(hours * 3600 * RATE_HZ)):
            stamp_s = 1.7e9 + (n // 15 * 15) / RATE_HZ
            file.write(f"{starts[n % ROWS]}, {stamp_s:.6f}, 0.0, 2023-11-14 22:13:20.000\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.txt")
        for hours in map(float, sys.argv[1:] or [1, 3, 10]):
            write(path, hours)
            command = [sys.executable, "-m", "regrasp", "inspect", str(path), "--json"]
            began_s = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            assert status == 0
            print(
                f"{hours:g} h, {path.stat().st_size / 1e6:.0f} MB: "
                f"{time.perf_counter() - began_s:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"
            )


if __name__ == "__main__":
    main()
