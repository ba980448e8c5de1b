"""The base of every table of settings: strict about keys, and plain about what is wrong."""

import difflib
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from screener.errors import InputError

_WANTED = {
    "tuple_type": "give a list in square brackets",
    "too_short": "give at least one value",
    "model_type": "give a table, such as { key = value }",
    "string_type": "give text in quotes",
}


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Keys and choices match in any letter case. An unknown key is an error that suggests the nearest."""
        if not isinstance(given, dict):
            return given
        table: dict[str, Any] = {}
        for spelling, value in given.items():
            key = str(spelling).lower()
            if key not in cls.model_fields:
                nearest = difflib.get_close_matches(key, cls.model_fields, 1, 0.5)
                hint = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(cls.model_fields)}"
                raise ValueError(f"unknown key {spelling}; {hint}")
            if key in table:
                raise ValueError(f"{key} is given twice; keep one")
            kind = cls.model_fields[key].annotation
            if isinstance(value, bool) and kind is not bool:
                raise ValueError(f"{key} cannot be true or false; give it a value")
            is_choice = isinstance(value, str) and value.lower() in getattr(kind, "__args__", ())
            table[key] = value.lower() if is_choice else value
        return table


def explained(error: ValidationError, source: str) -> InputError:
    """The first fault that pydantic found, as one line that names its place."""
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "missing":
        return InputError(f"{source}: {place} is missing; add it")
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "tuple_type" and isinstance(fault["input"], dict):
        message = f"write each table's name in double brackets, as [[{place}]]"
    elif fault["type"] != "value_error":
        in_seconds = " seconds" * ("_s." in f"{place}." and "than" in fault["type"])
        wanted = _WANTED.get(fault["type"], message.replace("Input should be", "give")) + in_seconds
        message = f"{wanted}, not {str(fault['input'])[:60]}"
    return InputError(f"{source}: {place}: {message}" if place else f"{source}: {message}")
