"""Finds out which load is at an address, and which profile goes with it."""

from pathlib import Path

from drivers.instrument import BadReply, NoReply
from drivers.interface import LinkError
from drivers.profiles.common import search
from drivers.profiles.loading import built_in_profiles, load_profile
from drivers.scpi.link import ScpiLink
from drivers.scpi.profile import ScpiLinkTable, ScpiProfile
from drivers.settings import DriverSettings
from pvmodel.errors import InputError

# What the built-in profiles use, for a serial load that has yet to name itself.
SERIAL_GUESSES = (ScpiLinkTable(), ScpiLinkTable(baud=115200), ScpiLinkTable(serial_ending="crlf"))


class Matcher:
    def __init__(self, settings: DriverSettings, directory: Path) -> None:
        self.address = settings.parsed_address()
        self._overrides = settings.model_dump(include={"baud", "timeout"}, exclude_none=True)
        self._named = _load(settings.profile, directory) if settings.profile else None
        self.expected = self._named  # or else the one that was last found
        self._found_with: ScpiLinkTable | None = None

    def first_link_settings(self) -> ScpiLinkTable:
        return self._candidates()[0]

    def identify(self, link: ScpiLink) -> ScpiProfile:
        *first, last = self._candidates()
        for settings in first:
            try:
                return self._identify(link, settings)
            except (NoReply, BadReply):
                continue
        return self._identify(link, last)

    def _candidates(self) -> list[ScpiLinkTable]:
        if self._found_with:
            return [self._found_with]
        guesses = SERIAL_GUESSES if self.address.link == "serial" else SERIAL_GUESSES[:1]
        tables = [self._named.link] if self._named else guesses
        return list(dict.fromkeys(table.model_copy(update=self._overrides) for table in tables))

    def _identify(self, link: ScpiLink, settings: ScpiLinkTable) -> ScpiProfile:
        link.configure(settings)
        profile = self.expected = self._profile_for(link.identify())
        self._found_with = profile.link.model_copy(update=self._overrides | {"baud": settings.baud})
        link.configure(self._found_with)
        return profile.model_copy(update={"link": self._found_with})

    def _profile_for(self, name: str) -> ScpiProfile:
        if self._named and search(self._named.identity, name):
            return self._named
        names = built_in_profiles("scpi")
        fitting = next((profile for profile in map(_load, names) if search(profile.identity, name)), None)
        if self._named and fitting:
            problem = f"it needs profile {fitting.name!r}, not {self._named.name!r}"
        elif fitting:
            return fitting
        elif self._named:  # perhaps a rebadged model, of which nothing is known
            return self._named.model_copy(update={"sinks_only": False})
        else:
            problem = (
                f"no built-in profile knows it. Set driver.profile to a file or to one of: {', '.join(names)}"
            )
        # Once the right instrument has answered, the settings are not to blame, and it may come back.
        raise (LinkError if self._found_with else InputError)(f"{self.address} is {name!r}, and {problem}")


def _load(name_or_path: str, directory: Path = Path()) -> ScpiProfile:
    return load_profile(name_or_path, "scpi", ScpiProfile, directory)
