"""500 simulated devices on one Mosquitto, over TLS: from publishing a summary to the fleet page.

Each device has its own login and connection, and is in a session all the time: it sends four live
values a second, its health every ten seconds, and a summary every twenty.
"""

import argparse
import resource
import selectors
import sqlite3
import ssl
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import quantiles

import paho.mqtt.client as paho
from playwright.sync_api import expect

from regrasp.telemetry import wire
from regrasp.telemetry.health import Gauge

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from network import PASSWORD, Mosquitto, chromium, dashboard, summary

TURNS_A_SECOND, HEALTH_TURNS, SUMMARY_TURNS = 4, 40, 80
# Notes when each row first shows each count of repetitions, once a frame has been drawn.
WATCH = """() => {
  window.shown = {};
  new MutationObserver((changes) => requestAnimationFrame(() => {
    for (const { target } of changes) {
      const count = target.id.startsWith("row-") && target.textContent.match(/(\\d+) repetitions/);
      if (count) shown[`${target.id.slice(4)} ${count[1]}`] ??= Date.now() / 1000;
    }
  })).observe(document.getElementById("rows"), { childList: true, subtree: true });
}"""


def connect(broker: Mosquitto, name: str, tls: ssl.SSLContext) -> paho.Client:
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name)
    client.tls_set_context(tls)
    client.username_pw_set(name, PASSWORD)
    client.connect("127.0.0.1", broker.port, keepalive=600)
    with selectors.DefaultSelector() as answer:  # paho's own loop fails past 1,024 open files
        answer.register(client.socket(), selectors.EVENT_READ)
        while not client.is_connected():
            if not answer.select(10) or client.loop_read():
                sys.exit(f"The broker did not accept {name}.")
    client.publish(wire.topic_of(name, wire.AVAILABILITY), wire.ONLINE, retain=True)
    client.publish(
        wire.topic_of(name, "state"), wire.State(state="trials").model_dump_json(), retain=True
    )
    return client


def practise(clients: dict[str, paho.Client], seconds: float) -> dict[str, float]:
    """One thread speaks for all, each in its turn. Return when each summary was published."""
    readable, sent, gauge = (
        selectors.DefaultSelector(),
        {},
        Gauge(Path(), None, int, simulated=True),
    )
    for client in clients.values():
        readable.register(client.socket(), selectors.EVENT_READ, client)
    start_s = time.monotonic()
    for turn in range(round(seconds * TURNS_A_SECOND)):
        live = wire.Live(
            cue="grasp", confidence={"rest": 0.3, "grasp": 0.7}, intent=None, pose=(0.0,) * 5
        )
        live_text, health_text = live.model_dump_json(), gauge.read().model_dump_json()
        for index, (name, client) in enumerate(clients.items()):
            due_s = start_s + (turn + index / len(clients)) / TURNS_A_SECOND
            for key, _ in readable.select(max(due_s - time.monotonic(), 0)):
                key.data.loop_read()
            client.publish(wire.topic_of(name, "live"), live_text)
            if (turn + index) % HEALTH_TURNS == 0:
                client.publish(wire.topic_of(name, "health"), health_text, retain=True)
            if (turn + index) % SUMMARY_TURNS == 0:
                n = 1 + turn // SUMMARY_TURNS
                payload = summary(f"s{n}", movements=n, simulated=True).model_dump_json()
                sent[f"{name} {n}"] = time.time()
                client.publish(wire.topic_of(name, f"summary/{n}"), payload, qos=1, retain=True)
    rate = len(clients) * seconds * TURNS_A_SECOND / (time.monotonic() - start_s)
    print(f"{len(clients)} devices sent {rate:.0f} live values a second.")
    return sent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=500, help="up to about 1000")
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    names = [f"hand-{number}" for number in range(args.devices)]
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(names) as broker,
        dashboard(broker, Path(folder)) as address,
        chromium() as browser,
    ):
        page, tls = browser.new_page(), ssl.create_default_context(cafile=broker.folder / "ca.pem")
        page.goto(address)
        clients = {name: connect(broker, name, tls) for name in names}
        expect(page.locator("#rows > li")).to_have_count(len(names))
        page.evaluate(WATCH)
        sent = practise(clients, args.seconds)
        page.wait_for_timeout(5000)
        shown = page.evaluate("shown")
        with closing(sqlite3.connect(Path(folder, "dashboard.sqlite"))) as db:
            [n_stored] = db.execute("SELECT count(*) FROM records").fetchone()
    delays_s = [shown[key] - at_s for key, at_s in sent.items() if key in shown]
    cuts = quantiles(delays_s, n=100)
    print(f"Summaries: {len(sent)} published, {n_stored} stored, {len(delays_s)} shown.")
    print(
        f"Seconds to the page: median {cuts[49]:.2f}, p95 {cuts[94]:.2f}, max {max(delays_s):.2f}"
    )


if __name__ == "__main__":
    main()
