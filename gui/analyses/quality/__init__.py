"""The views of the signal check."""
