"""The mock driver, made to claim other ratings, take its time and fail on cue."""

import asyncio
from dataclasses import replace

from drivers.interface import LinkError
from drivers.mock.driver import MockDriver
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from tests.drivers.rig import CLEAR, array_of, steady_source


class ScriptedMock:
    def __init__(self, scenario=CLEAR, modules=1, changing=False, **identity):
        if changing:
            source = ModelSource(Scene(array_of(modules), Scenario.model_validate(scenario)))
        else:
            source = steady_source(scenario, modules)
        self.mock = MockDriver(MockLoad(source, Flaws()))
        self.identity = identity
        self.absent = False
        self.errors = {}  # a method's name -> what it raises, once each
        self.takes_s = {}  # a method's name -> how long it takes
        self.calls = []  # (name, time, arguments)

    @property
    def is_on(self):
        return self.mock.input_on

    def times_of(self, name):
        return [t for called, t, _ in self.calls if called == name]

    def arguments_of(self, name):
        return [arguments[0] for called, _, arguments in self.calls if called == name]

    def __getattr__(self, name):
        method = getattr(self.mock, name)

        async def call(*arguments):
            self.calls.append((name, asyncio.get_running_loop().time(), arguments))
            await asyncio.sleep(self.takes_s.get(name, 0))
            if self.errors.get(name):
                raise self.errors[name].pop(0)
            if self.absent and name != "close":
                raise LinkError("nobody answers")
            result = await method(*arguments)
            return replace(result, **self.identity) if name == "connect" else result

        return call
