"""The errors that users see. Each message names the cause and the fix, and needs no traceback."""


class ScreenerError(Exception):
    """A command could not do its job (exit status 1)."""


class InputError(ScreenerError, ValueError):
    """A file, option or array is wrong (exit status 2)."""
