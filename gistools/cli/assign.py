"""``assign``."""


def assign() -> None:
    """Reserved: not built yet."""
    raise NotImplementedError
