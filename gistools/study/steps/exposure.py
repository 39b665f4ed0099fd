"""``[exposure]``."""

from gistools.study.steps import Step


class Exposure(Step):
    """Reserved: not built yet."""
