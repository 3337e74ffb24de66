"""Validated TOML, for settings, scenarios and profiles. Errors name the file, the key and the remedy."""

import difflib
import tomllib
import typing
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from pvmodel.errors import InputError
from pvmodel.files.text import decode, read_bytes

MAX_MEGABYTES = 1


class Table(BaseModel):
    """A TOML table: no unknown keys, no coerced types. Keys and choices match in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        folded: dict[str, Any] = {}
        for key, value in given.items():
            name = key.strip().lower()
            if name in folded:
                raise ValueError(f"{name} is given twice")
            field = cls.model_fields.get(name)
            folded[name] = _match_choice(value, field.annotation) if field else value
        return folded


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    directory: Path = (info.context or {}).get("directory", Path())
    return directory / path.expanduser()


RelativePath = Annotated[Path, Field(strict=False), AfterValidator(_beside_file)]
"""A path that counts from the folder of the file that names it."""

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]

AnyTable = TypeVar("AnyTable", bound=Table)


def load_toml(path: Path, model: type[AnyTable]) -> AnyTable:
    return validate(read_toml(path), model, path)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_MEGABYTES))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Text pasted from a datasheet or a web page brings these with it.
        with suppress(ValueError, RecursionError):
            return tomllib.loads(text.replace("\u00a0", " ").replace("\u2212", "-"))
        raise InputError(f"{path}: not valid TOML: {error}") from error


def validate(document: dict[str, Any], model: type[AnyTable], path: Path) -> AnyTable:
    """Check `document`, which came from `path`."""
    try:
        return model.model_validate(document, context={"directory": path.absolute().parent})
    except ValidationError as error:
        lines = dict.fromkeys(f"{path}: {_explain(problem, model)}" for problem in error.errors())
        raise InputError("\n".join(lines)) from error


def _match_choice(value: Any, annotation: Any) -> Any:
    if isinstance(value, list):
        return [_match_choice(item, annotation) for item in value]
    if isinstance(value, str):
        for part in _parts(annotation):
            for choice in typing.get_args(part) if typing.get_origin(part) is Literal else ():
                if str(choice).lower() == value.strip().lower():
                    return choice
    return value


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _explain(problem: ErrorDetails, model: type[Table]) -> str:
    place = problem["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    match problem["type"]:
        case "missing":
            remedy = "is missing"
        case "extra_forbidden":
            known = _keys_at(model, place[:-1])
            close = difflib.get_close_matches(str(place[-1]), known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
            remedy = f"is not a known key; {hint}"
        case "value_error":
            return ": ".join(filter(None, [key, problem["msg"].removeprefix("Value error, ")]))
        case "model_type":
            remedy = f"should be a table, like [{key}]"
        case _:
            remedy = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
    return f"{key} {remedy}"


def _keys_at(model: type[Table], place: tuple[int | str, ...]) -> list[str]:
    for key in place:
        if isinstance(key, str) and key in model.model_fields:
            parts = _parts(model.model_fields[key].annotation)
            model = next((p for p in parts if isinstance(p, type) and issubclass(p, Table)), model)
    return list(model.model_fields)
