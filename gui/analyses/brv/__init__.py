"""The views of return times."""
