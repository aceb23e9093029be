"""The views of evoked responses."""
