"""The only use of powerio: text in, its serialised form out, and its failures as `InputError`."""

import io
import json
from typing import Any

from screener.errors import InputError


def parse(name: str, text: str, format_: str) -> tuple[dict[str, Any], list[str]]:
    """The parsed tables and the reader's warnings. Numbers that are not finite come as strings."""
    import powerio  # here, so that grids which do not need it do not pay for loading it

    try:
        module = powerio.parse(io.StringIO(text), format=format_)
        serialised = powerio.serialize(module).text
    except ValueError as error:
        raise InputError(f"{name}: {_without_code(str(error))[:300]}") from None
    return json.loads(serialised or "")["value"]["data"], [_without_code(str(item)) for item in module.diagnostics]


def _without_code(message: str) -> str:
    code, _, rest = message.partition(": ")
    return rest if code.isupper() else message
