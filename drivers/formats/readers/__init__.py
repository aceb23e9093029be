"""Readers of other programs' recordings. `drivers.formats.registry` lists them."""
