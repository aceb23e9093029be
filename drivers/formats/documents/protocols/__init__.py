"""Protocol files, and those that ship with burstrate."""
