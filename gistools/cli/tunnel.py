"""``tunnel``."""


def tunnel() -> None:
    """Reserved: not built yet."""
    raise NotImplementedError
