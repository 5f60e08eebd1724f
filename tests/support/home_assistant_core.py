"""Home Assistant's core and MQTT integration, driven by JSON lines. Runs in Home Assistant's environment.

The `hass` command would also start analytics, the front end and a search of the network.
"""

import asyncio
import json
import logging
import sys
from unittest.mock import MagicMock

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml


class Driver:
    def __init__(self, hass):
        self._hass, self._notifications = hass, []

    async def connect(self, port, username, password):
        from homeassistant.components import mqtt

        hass, born = self._hass, asyncio.Event()
        if hass.config_entries.async_entries("mqtt"):
            await async_setup_component(hass, "mqtt", {})
        else:
            flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
            answers = {"broker": "127.0.0.1", "port": port, "username": username, "password": password}
            await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
        await mqtt.async_subscribe(hass, "homeassistant/status", core.callback(lambda message: born.set()))
        await asyncio.wait_for(born.wait(), 60)

    async def entities(self):
        entries, devices = entity_registry.async_get(self._hass), device_registry.async_get(self._hass)
        return {
            state.entity_id: {
                "state": state.state,
                "category": entry.entity_category,
                "device": devices.async_get(entry.device_id).name,
                **state.attributes,
            }
            for state in self._hass.states.async_all()
            if (entry := entries.async_get(state.entity_id)) and entry.platform == "mqtt"
        }

    async def call(self, domain, service, entity_id):
        await self._hass.services.async_call(domain, service, {"entity_id": entity_id}, blocking=True)

    async def image(self, entity_id):
        return (await self._hass.data["image"].get_entity(entity_id).async_image() or b"").hex()

    async def automate(self, text):
        note = core.callback(lambda call: self._notifications.append(call.data))
        self._hass.services.async_register("notify", "mobile_app_my_phone", note)
        assert await async_setup_component(self._hass, "automation", {"automation": [parse_yaml(text)]})

    async def notifications(self):
        return self._notifications


async def main(folder):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    open(hass.config.path("configuration.yaml"), "a").close()  # noqa: PTH123
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.http = MagicMock()
    for stood_in_for in ("http", "file_upload", "websocket_api"):
        hass.config.components.add(stood_in_for)
    await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    driver = Driver(hass)
    try:
        while line := await asyncio.to_thread(sys.stdin.readline):
            name, *arguments = json.loads(line)
            print(json.dumps(await getattr(driver, name)(*arguments), default=str), flush=True)
    finally:
        await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(sys.argv[1]))
