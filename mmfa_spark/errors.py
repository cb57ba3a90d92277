"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad arguments or input. The message says what was found and what to do; `mmfa` exits 2."""
