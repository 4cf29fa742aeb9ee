"""Real Mosquitto as it is shipped, a real dashboard and real Chromium, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import trustme

from regrasp.telemetry import wire
from regrasp.telemetry.link import Link
from regrasp.telemetry.settings import MqttSettings
from rigs import ROOT, missing, started, wait_for

PASSWORD = "only for tests"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def summary(name="s1", **changes):
    score = wire.Score(value=0.8, low=0.65, high=0.9, chance=0.5)
    counts = {"minutes": 12.0, "trials": 40, "hits": 32, "spoiled": 1, "movements": 17}
    fields = {"protocol": "grasp", "calibration": False, "ending": "finished", "accuracy": score}
    return wire.Summary(id=name, **fields | counts | changes)


class Mosquitto:
    def __init__(self, devices=("hand-07", "hand-08")):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program:
            missing("Mosquitto")
        self.folder, self.port = Path(tempfile.mkdtemp()), free_port()
        self._process, self._clients = None, []
        authority = trustme.CA()
        certificate = authority.issue_cert("127.0.0.1")
        authority.cert_pem.write_to_path(self.folder / "ca.pem")
        certificate.cert_chain_pems[0].write_to_path(self.folder / "server.pem")
        certificate.private_key_pem.write_to_path(self.folder / "server.key")
        (self.folder / "password").write_text(f"{PASSWORD}\r\n")
        users = ["dashboard", "homeassistant", "demo", *devices]
        (self.folder / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
        subprocess.run(["mosquitto_passwd", "-U", self.folder / "passwords"], check=True)
        shutil.copy(ROOT / "deploy/mosquitto/acl", self.folder)
        shipped = (ROOT / "deploy/mosquitto/regrasp.conf").read_text()
        shipped = shipped.replace("/etc/mosquitto/regrasp", str(self.folder))
        (self.folder / "conf.d").mkdir()
        (self.folder / "conf.d/regrasp.conf").write_text(
            shipped.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        )
        # As Debian's own file has it.
        (self.folder / "mosquitto.conf").write_text(
            f"user root\npersistence true\npersistence_location {self.folder}/\n"
            f"log_dest none\ninclude_dir {self.folder}/conf.d\n"
        )

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self.folder / "mosquitto.conf"])

        def listening():
            assert self._process.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_for(listening)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def settings(self, user="hand-07", **changes):
        files = {"password_file": self.folder / "password", "ca_file": self.folder / "ca.pem"}
        fields = {"url": f"mqtts://127.0.0.1:{self.port}", "device_id": user, "username": user}
        return MqttSettings(**files | fields | changes)

    def toml(self, device_id=None):
        fields = self.settings().model_dump(
            mode="json", include={"url", "password_file", "ca_file"}
        )
        fields |= {"device_id": device_id} if device_id else {}
        return "[mqtt]\n" + "".join(f"{key} = '{value}'\n" for key, value in fields.items())

    def client(self, user, *topics):
        self._clients.append(Client(self.settings(user), topics or [f"regrasp/{user}/command"]))
        return self._clients[-1]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        for client in self._clients:
            client.link.close()
        self.stop()
        shutil.rmtree(self.folder)


class Client:
    def __init__(self, settings, topics):
        self.heard, self.id = [], settings.device_id
        self.link = Link(settings, self.id, list(topics), self.heard.append)
        self.link.start()
        wait_for(lambda: self.link.problem is None)

    def say(self, packet, name=None):
        """As a device. It returns once the broker has it."""
        payload = packet.model_dump_json() if isinstance(packet, wire.Packet) else packet
        assert self.link.deliver(wire.topic_of(self.id, name or packet.topic), payload)

    def under(self, name):
        """What has been heard under one of any device's topics."""
        found = [m.payload for m in list(self.heard) if m.topic.split("/")[2] == name]
        return [json.loads(p) if p.startswith(b"{") else p.decode() for p in found]


@contextmanager
def dashboard(broker, folder, more=""):
    """The command, as a process of its own. Yields its address."""
    folder.mkdir(exist_ok=True)
    (folder / "dashboard.toml").write_text(more + "\n" + broker.toml())
    with started("dashboard", "--port", 0, "--data-dir", folder) as process:
        yield process.stdout.readline().split()[-1]
        assert process.poll() is None
        process.terminate()
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == 0


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    if not (program := shutil.which("chromium")):
        missing("Chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as tools, closing(tools.chromium.launch(executable_path=program)) as one:
        yield one
