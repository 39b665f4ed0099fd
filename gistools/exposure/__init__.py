"""Reserved: not built yet."""
