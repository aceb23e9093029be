"""What the tests of the visit's window share."""

from acquisition.folders import new_recording_path


def intercepted(window):
    """The commands that the window asks for, each with what awaits its outcome."""
    asked = []
    window.commands.run = lambda arguments, then: asked.append((arguments, then))
    return asked


def stored(code):
    (path := new_recording_path(code)).write_bytes(b"no recording")
    return path
