"""Writers of the formats that `export` offers. `drivers.formats.registry` lists them."""
