"""Our own recording: one MCAP file that survives a crash. docs/reference/own-files.md gives the format."""
