"""Keeps a connection to the broker, and feeds it from a queue that the control loop never waits on."""

import asyncio
import json
import logging
import ssl
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import aiomqtt
import structlog

from controller.config.outputs import MqttSettings
from controller.core.messages import Event, Sample, State
from controller.core.settings import ArraySettings
from controller.history.export import event_json
from controller.history.records import EventRow
from controller.outputs.mqtt.discovery import discovery_messages
from controller.outputs.mqtt.topics import Topics
from controller.view import DaemonView, Notice, Refused

KEEPALIVE_S = 15  # the broker publishes the will after one and a half of these in silence
ANSWER_S = 10.0
FAREWELL_S = 2.0
FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 15.0
QUEUED_EVENTS = 500

log = structlog.get_logger()
# What the client library logs repeats our own messages at every attempt.
_UNHEARD = logging.Logger("mqtt", logging.CRITICAL + 1)


class Publisher:
    """An observer of the daemon. Events wait for an absent broker; readings do not."""

    def __init__(self, settings: MqttSettings, array: ArraySettings, daemon: DaemonView) -> None:
        self.connected = False
        self._settings = settings
        self._daemon = daemon
        self._array = array
        self._topics = Topics.of(settings, daemon.status().name)
        self._events: deque[EventRow] = deque(maxlen=QUEUED_EVENTS)
        self._news = asyncio.Event()
        self._stopping = False
        self._complaint: str | None = None

    def on_sample(self, sample: Sample, state: State) -> None:
        """Readings are taken from the status, at the interval in the settings."""

    def on_event(self, event: Event | Notice) -> None:
        self._events.append(EventRow.of(event, time.time()))
        self._news.set()

    def stop(self) -> None:
        self._stopping = True
        self._news.set()

    async def run(self) -> None:
        delay_s = FIRST_RETRY_S
        while not self._stopping:
            began = time.monotonic()
            try:
                await self._connect_and_publish()
            except* Exception as errors:
                self._complain(errors.exceptions[0])
            # A broker that accepts and then drops us, as it does twins on one topic, is not hammered either.
            if self.connected and time.monotonic() - began > LONGEST_RETRY_S:
                delay_s = FIRST_RETRY_S
            self.connected = False
            if not self._stopping:
                await asyncio.sleep(delay_s)
                delay_s = min(2 * delay_s, LONGEST_RETRY_S)

    async def _connect_and_publish(self) -> None:
        settings, topics = self._settings, self._topics
        username, password = settings.credentials
        client = aiomqtt.Client(
            settings.broker.host,
            settings.broker.port,
            username=username,
            password=password,
            # Always the same, or a connection that died unnoticed would leave its will after our return.
            identifier=topics.device_id,
            will=aiomqtt.Will(topics.availability, "offline", qos=1, retain=True),
            tls_context=await asyncio.to_thread(_tls_context, settings),
            keepalive=KEEPALIVE_S,
            timeout=ANSWER_S,
            max_queued_incoming_messages=10,
            logger=_UNHEARD,
        )
        async with client:
            try:
                await self._announce(client)
                async with asyncio.TaskGroup() as tasks:
                    obeying = tasks.create_task(self._obey(client))
                    await self._publish(client)
                    obeying.cancel()
            finally:
                # An orderly goodbye cancels the will, so say it ourselves.
                with suppress(aiomqtt.MqttError):
                    await client.publish(
                        topics.availability, "offline", qos=1, retain=True, timeout=FAREWELL_S / 2
                    )

    async def _announce(self, client: aiomqtt.Client) -> None:
        settings, topics = self._settings, self._topics
        if settings.allow_scan:
            await client.subscribe(topics.scan, qos=1)
        if settings.discovery:
            messages = discovery_messages(settings, topics, self._array, self._daemon.status())
            for topic, payload in messages.items():
                await client.publish(topic, payload, qos=1, retain=True)
        await client.publish(topics.availability, "online", qos=1, retain=True)
        self.connected, self._complaint = True, None
        log.info("mqtt_connected", message=f"Publishing to {topics.base} at {settings.broker}.")

    async def _publish(self, client: aiomqtt.Client) -> None:
        while True:
            self._news.clear()
            last_round = self._stopping
            await client.publish(self._topics.status, json.dumps(self._daemon.status().as_json()))
            while self._events:
                event = self._events[0]
                await client.publish(self._topics.event, json.dumps(event_json(event)), qos=1)
                if self._events[0] is event:  # unless a flood pushed it out meanwhile
                    self._events.popleft()
            if last_round:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(self._settings.interval):
                    await self._news.wait()

    async def _obey(self, client: aiomqtt.Client) -> None:
        """Also what notices a lost connection between messages."""
        async for message in client.messages:
            # A retained command would run again at every connection, and an empty one only clears it.
            if message.retain or not message.payload:
                continue
            if self._settings.allow_scan and message.topic.value == self._topics.scan:
                try:
                    self._daemon.scan()
                except Refused as refusal:
                    log.warning("mqtt_scan_refused", message=f"No scan: {refusal}")

    def _complain(self, error: BaseException) -> None:
        complaint = "the connection was lost" if self.connected else str(error) or type(error).__name__
        if complaint != self._complaint and not self._stopping:
            log.warning(
                "mqtt_failed", message=f"MQTT broker {self._settings.broker}: {complaint}. Trying again."
            )
        self._complaint = complaint


def _tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """Made anew for each connection, which picks up renewed certificates."""
    if not settings.broker.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise OSError(f"cannot use ca_file {settings.ca_file}: {error.strerror}") from error
    if settings.cert_file:
        try:
            # With no password given, an encrypted key would make OpenSSL ask on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            raise OSError(
                f"cannot use cert_file {settings.cert_file} and its key: {error.strerror}"
            ) from error
    return context


@asynccontextmanager
async def serve_mqtt(settings: MqttSettings, array: ArraySettings, daemon: DaemonView) -> AsyncIterator[None]:
    publisher = Publisher(settings, array, daemon)
    daemon.subscribe(publisher)
    running = asyncio.create_task(publisher.run())
    try:
        yield
    finally:
        daemon.unsubscribe(publisher)
        publisher.stop()
        if publisher.connected:
            await asyncio.wait([running], timeout=FAREWELL_S)
        running.cancel()
        await asyncio.wait([running], timeout=FAREWELL_S)
