"""Runs Home Assistant's core with its MQTT integration, and no web server, in its own Python.

Each line of input is a service to call, or empty. Each is answered with all states, as JSON.
"""

import asyncio
import json
import logging
import sys

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import mqtt, persistent_notification
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import load_yaml


async def main(folder, broker, automation):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.add("http"), hass.config.components.add("file_upload")
    mqtt.PLATFORMS.remove("camera"), mqtt.PLATFORMS.remove("image")  # these need the web server
    for name in "homeassistant", "persistent_notification":
        assert await async_setup_component(hass, name, {})
    assert await async_setup_component(hass, "automation", {"automation": [load_yaml(automation)]})
    entry = {"version": 1, "minor_version": 1, "domain": "mqtt", "title": "", "source": "user"}
    await hass.config_entries.async_add(
        config_entries.ConfigEntry(**entry, data=json.loads(broker))
    )
    await hass.async_start()
    while line := await hass.async_add_executor_job(sys.stdin.readline):
        if line.strip():
            await hass.services.async_call(*json.loads(line), blocking=True)
        states = {state.entity_id: state.state for state in hass.states.async_all()}
        notes = persistent_notification._async_get_or_create_notifications(hass)
        print(
            json.dumps(states | {"notifications": [note["title"] for note in notes.values()]}),
            flush=True,
        )
    await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
asyncio.run(main(*sys.argv[1:]))
