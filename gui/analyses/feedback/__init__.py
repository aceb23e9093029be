"""The views of a protocol's results."""
