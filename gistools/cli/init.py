"""``init``."""


def init() -> None:
    """Reserved: not built yet."""
    raise NotImplementedError
