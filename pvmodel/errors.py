"""The error for a user's mistake, as opposed to an instrument's."""


class InputError(ValueError):
    """A file, setting or option cannot be used. The message names the cause and is fit to show."""
