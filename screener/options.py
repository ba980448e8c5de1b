"""The base of every table of settings: strict about keys, and plain about what is wrong."""

import difflib
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from screener.errors import InputError

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)  # pydantic does not export it

# By pydantic's type of error, or by that type's first word.
_WANTED = {
    "tuple": "a list in square brackets",
    "too_short": "at least one value",
    "too_long": "at most {max_length} values",
    "model": "a table, such as {{ key = value }}",
    "string": "text in quotes",
    "string_too_long": "at most {max_length} characters",
    "string_pattern_mismatch": "text with no control characters",
    "bool": "true or false",
    "int": "a whole number",
    "int_parsing_size": "a smaller number",
    "float": "a number",
    "finite": "a finite number",
    "literal": "{expected}",
    "greater_than": "more than {gt}{unit}",
    "greater_than_equal": "at least {ge}{unit}",
    "less_than": "less than {lt}{unit}",
    "less_than_equal": "at most {le}{unit}",
}
_ALTERNATIVES = ("str", "bool", "int", "float")  # pydantic adds the type that it tried to a key that may have several

Label = Annotated[str, Field(coerce_numbers_to_str=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")]  # a user's name


class _Explaining(ModelMetaclass):
    """A table that a program makes by calling its class fails as one in a study file does."""

    def __call__(cls, *arguments: Any, **keys: Any) -> Any:
        try:
            return super().__call__(*arguments, **keys)
        except ValidationError as error:
            raise explained(error, cls.__name__) from None


class Options(BaseModel, metaclass=_Explaining):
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
            if isinstance(value, bool) and kind is not bool and value not in getattr(kind, "__args__", ()):
                raise ValueError(f"{key} cannot be true or false; give it a value")
            is_choice = isinstance(value, str) and value.lower() in getattr(kind, "__args__", ())
            table[key] = value.lower() if is_choice else value
        return table


def explained(error: ValidationError, source: str) -> InputError:
    """The first fault that pydantic found, as one line in our own words that names its place."""
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"] if part not in _ALTERNATIVES)
    if fault["type"] == "missing":
        return InputError(f"{source}: {place} is missing; add it")
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "tuple_type" and isinstance(fault["input"], dict):
        message = f"write each table's name in double brackets, as [[{place}]]"
    else:
        limits = {key: f"{v:.12g}" if isinstance(v, float) else v for key, v in fault.get("ctx", {}).items()}
        limits["unit"] = " seconds" * ("_s." in f"{place}.")
        wanted = _WANTED.get(fault["type"]) or _WANTED.get(fault["type"].partition("_")[0], "another value")
        given = limits.get("actual_length") if fault["type"] == "too_long" else fault["input"]
        message = f"give {wanted.format_map(limits)}, not {str(given)[:60]}"
    return InputError(f"{source}: {place}: {message}" if place else f"{source}: {message}")
