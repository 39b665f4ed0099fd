"""``[traffic]``."""

from gistools.study.steps import Step


class Traffic(Step):
    """Reserved: not built yet."""
