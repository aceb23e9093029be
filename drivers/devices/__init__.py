"""The devices, behind the protocol in `device`. Their list stands here, since `--help` must load none."""

BOARDS = ("spikerbox", "cyton", "olimex", "bitalino", "lines")
"""Each is a module of `boards` that declares a `BOARD`."""
BUILT_IN = {
    **dict.fromkeys(["mcc", "mcculw", "uldaq", "usb1608fs"], "mcc.kinds"),
    **dict.fromkeys(BOARDS, "boards.device"),
    "lsl": "lsl.inlet",
    "sim": "virtual",
}
"""Each value of `--device`, and the module whose `KINDS` declares it."""
