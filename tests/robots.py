"""The emulated NAO and the bridge, each as a process of its own."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec

from regrasp.cli import main
from rigs import missing, started, wait_for

_HAS_QI = find_spec("qi") is not None


class Nao(ExitStack):
    """``calls`` holds the name and arguments of each call that did something."""

    def __init__(self, port=0, speed=20):
        super().__init__()
        if not _HAS_QI:
            missing("qi")
        self.process = self.enter_context(started("sim", "nao", "--port", port, "--speed", speed))
        self.spec, self.calls = self.process.stdout.readline().split()[-1], []
        self.address, self.port = self.spec.removeprefix("nao:"), self.spec.split(":")[-1]
        reader = threading.Thread(target=self._read)
        reader.start()
        self.callback(reader.join)
        self.callback(self.process.kill)

    def _read(self):
        for line in self.process.stdout:
            name, _, arguments = line.partition(" ")
            self.calls.append((name, json.loads(arguments)))

    def every(self, method):
        return [arguments for name, arguments in list(self.calls) if name.endswith(method)]

    @property
    def said(self):
        return [text for [text] in self.every(".say")]

    def aim(self, joint):
        angles = [angle for name, angle, _ in self.every(".setAngles") if name == joint]
        return angles[-1] if angles else None

    def hear(self, line):
        n_before = len(self.every("typed"))
        print(line, file=self.process.stdin, flush=True)
        wait_for(lambda: len(self.every("typed")) > n_before)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)


@contextmanager
def bridge(robot, folder, *options):
    """As packed for a robot. Yields its address."""
    assert main(["nao-bridge", "--pack", str(folder / "bridge.zip")]) == 0
    command = [sys.executable, folder / "bridge.zip", "--port", "0", "--robot-port", robot.port]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()
