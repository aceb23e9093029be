"""The views of eyeblink trials."""
