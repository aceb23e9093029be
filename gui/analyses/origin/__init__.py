"""The views of where doublets come from."""
