"""The layer catalogue: every input and output, declared once. Data only."""
