"""The views of doublets."""
