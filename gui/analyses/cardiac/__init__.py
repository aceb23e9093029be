"""The views of the check against the heart."""
