"""What can happen to a site. Each runs as a task of its own, so they overlap."""

import asyncio
from contextlib import asynccontextmanager

from tests.soak.promises import RECONNECT_S
from tests.soak.site import DIRECTIONS

LINK_FAULTS = ("unplugged", "silent", "replies lost", "garbled", "flaky", "slow")
DISK_FAULTS = ("read-only", "full", "stalled")
SOON_S = (0.0, 0.02, 0.1, 1.0, 5.0)
LENGTHS_S = (0.3, 3.0, 15.0, 45.0)


async def link_fault(world):
    port = _a_port(world)
    async with _lasting(world, port.faults, name := world.chance.choice(LINK_FAULTS), f"port {port.name}"):
        world.note_trouble()
        if name == "unplugged" and world.chance.random() < 0.3:
            world.note("and its load loses power")
            port.load.set(on=False, level=0.0, in_voltage_mode=False, trip=None)
    world.note_trouble()


async def disk_fault(world):
    async with _lasting(world, world.disk.faults, world.chance.choice(DISK_FAULTS), "the disk"):
        pass
    world.disk.troubled_at = world.now()


async def frozen_readings(world):
    load = _a_port(world).load
    if not load.frozen:
        world.note(f"{load.identity.name} freezes its readings")
        load.frozen = load.advance()
        await asyncio.sleep(world.chance.choice((2, 30, 60)))
        world.note(f"{load.identity.name} reads again")
        load.frozen = None


async def stuck_regulator(world):
    """The one way to pass a limit for long: the load draws what it likes, though it can still switch off."""
    load = _a_port(world).load
    world.note(f"{load.identity.name} stops regulating")
    load.set(stuck_volts=0.85 * world.site.array.v_mp)
    await asyncio.sleep(30)
    world.note(f"{load.identity.name} regulates again")
    load.set(stuck_volts=None)


async def panel_action(world):
    load = _a_port(world).load
    action = world.chance.choice(({"on": False}, {"in_voltage_mode": False}, {"on": False, "trip": "heat"}))
    if not load.on:
        return
    world.note(f"at the panel of {load.identity.name}: {action}")
    watched = world.undisturbed_for_s() > RECONNECT_S and load is world.port.load and not world.reloading
    if watched and world.service.status().online and "on" in action:
        world.promises.on_stopped_by_hand()
    load.set(**action)
    await _reset_later(world)


async def swapped_cables(world):
    for _ in range(2):
        world.note("the cables are swapped")
        one, other = world.ports.values()
        one.load, other.load = other.load, one.load
        world.note_trouble()
        await asyncio.sleep(world.chance.choice(LENGTHS_S))


async def clock_step(world):
    if world.chance.random() < 0.5:
        world.wall_clock_offset_s = world.chance.choice((0, world.wall_clock_offset_s + 3600, 1.7e9))
        world.note("the wall clock steps")
    else:
        world.next_sample_offset_s = world.chance.choice((1e6, 3600, -3600))
        world.note(f"one sample is dated {world.next_sample_offset_s:+g} s wrong")


async def reload(world):
    if not world.reloading:
        world.site.change()
        world.note(f"the settings are now {world.site.tables}")
        await world.command("reload")


async def off(world):
    await world.command("off")
    await _reset_later(world)


async def reset(world):
    await world.command("reset")


async def scan(world):
    await world.command("scan", wait=world.chance.random() < 0.5)


async def sweep(world):
    await world.command(
        "sweep", points=world.chance.choice((10, 40)), direction=world.chance.choice(DIRECTIONS)
    )


async def restart(world):
    if not world.service or world.stopping:
        return
    chance = world.chance
    await world.stop(kill=chance.random() < 0.6)
    if chance.random() < 0.2:
        world.site.change()
    if chance.random() < 0.4:  # as the service does
        await world.off_with_no_daemon()
    if chance.random() < 0.1:
        await world.reset_with_no_daemon()
    await asyncio.sleep(chance.choice(SOON_S))
    await world.start()


WEIGHTS = {
    link_fault: 6,
    disk_fault: 2,
    frozen_readings: 2,
    stuck_regulator: 2,
    panel_action: 2,
    swapped_cables: 0.5,
    clock_step: 3,
    reload: 5,
    off: 2,
    reset: 3,
    scan: 2,
    sweep: 1,
    restart: 5,
}


def some_kinds(chance):
    """All of them for half the seeds. With only a few, any rare meeting of those few becomes likely."""
    if chance.random() < 0.5:
        return list(WEIGHTS)
    return list(dict.fromkeys(chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=6)))


def _a_port(world):
    """Mostly the one in use."""
    name = world.site.port if world.chance.random() < 0.85 else world.chance.choice(list(world.ports))
    return world.ports[name]


@asynccontextmanager
async def _lasting(world, faults, name, place):
    world.note(f"{place}: {name}")
    faults[name] += 1
    yield
    await asyncio.sleep(world.chance.choice(LENGTHS_S))
    world.note(f"{place}: no longer {name}")
    faults[name] -= 1
    if not faults[name]:
        del faults[name]


async def _reset_later(world):
    await asyncio.sleep(world.chance.choice(LENGTHS_S))
    await world.command("reset")
