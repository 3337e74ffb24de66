"""A subscriber to a real broker."""

import asyncio
import json
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from pvpeak.bench.footprint import mosquitto
from tests.controller.outputs.support import until

needs_mosquitto = pytest.mark.skipif(
    not mosquitto.PROGRAM, reason="mosquitto is not installed (apt install mosquitto)"
)


def mqtt_table(broker, more="", url="mqtt://127.0.0.1"):
    return f'[mqtt]\nurl = "{url}:{broker.port}"\ntopic = "site/roof"\ninterval = 0.1\n{more}\n'


class Subscriber:
    def __init__(self, client):
        self.publish = client.publish
        self.heard = {}

    async def hears(self, topic, condition=lambda payload: True):
        """The first payload on the topic that meets the condition, parsed if it is a JSON object."""
        (payload, *_) = await until(lambda: [p for p in self.heard.get(topic, []) if condition(p)])
        return payload

    async def listen(self, client):
        async for message in client.messages:
            text = message.payload.decode()
            self.heard.setdefault(message.topic.value, []).append(
                json.loads(text) if text[:1] == "{" else text
            )


@asynccontextmanager
async def subscribed(broker, **options):
    async with aiomqtt.Client("127.0.0.1", broker.port, timeout=60, **options) as client:
        subscriber = Subscriber(client)
        await client.subscribe("#", qos=1)
        listening = asyncio.create_task(subscriber.listen(client))
        try:
            yield subscriber
        finally:
            listening.cancel()
