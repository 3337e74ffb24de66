"""Finds a profile by name or path, lays it over the one that it extends, and validates it."""

from pathlib import Path
from typing import Any, TypeVar

from drivers.profiles.common import Profile
from pvmodel.errors import InputError
from pvmodel.files.toml import read_toml, validate

AnyProfile = TypeVar("AnyProfile", bound=Profile)


class ProfileFolder:
    """The built-in profiles of instruments, or of sensors."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def names(self, kind: str | None = None) -> list[str]:
        paths = sorted(self._folder.glob("*.toml"), key=lambda path: path.stem)
        return [path.stem for path in paths if kind is None or self.document(path)["kind"] == kind]

    def find(self, name_or_path: str, directory: Path, kind: str | None = None) -> Path:
        if (name := name_or_path.strip().lower()) in self.names():
            return self._folder / f"{name}.toml"
        try:
            path = directory / Path(name_or_path).expanduser()
            if path.is_file():
                return path
        except (OSError, RuntimeError):
            pass
        names = ", ".join(self.names(kind))
        raise InputError(f"profile {name_or_path!r} is neither a file nor one of: {names}")

    def document(self, path: Path, extended_by: tuple[Path, ...] = ()) -> dict[str, Any]:
        if path.resolve() in extended_by:
            raise InputError(f"{path}: extends leads back to this file")
        document = _lower_keys(read_toml(path))
        if "extends" not in document:
            return document
        try:
            parent = self.find(str(document.pop("extends")), path.parent)
        except InputError as error:
            raise InputError(f"{path}: extends: {error}") from None
        return _overlay(self.document(parent, (*extended_by, path.resolve())), document)


INSTRUMENT_PROFILES = ProfileFolder(Path(__file__).parent)


def built_in_profiles(kind: str | None = None) -> list[str]:
    return INSTRUMENT_PROFILES.names(kind)


def load_profile(
    name_or_path: str, kind: str, model: type[AnyProfile], directory: Path = Path()
) -> AnyProfile:
    """An instrument's: a built-in profile, or a file whose path counts from `directory`."""
    path = INSTRUMENT_PROFILES.find(name_or_path, directory, kind)
    document = INSTRUMENT_PROFILES.document(path)
    if (its_kind := str(document.get("kind", kind)).strip().lower()) != kind:
        raise InputError(f'profile {name_or_path!r} is for kind = "{its_kind}", but driver.kind is "{kind}"')
    return validate({"name": path.stem} | document, model, path)


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key.strip().lower(): _lower_keys(value) if isinstance(value, dict) else value
        for key, value in table.items()
    }


def _overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, `false` removes what was inherited, and anything else replaces it."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _overlay(base[key], value)
        elif value is False and not isinstance(base.get(key, False), bool):
            del merged[key]
        else:
            merged[key] = value
    return merged
