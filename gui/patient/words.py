"""All that the patient reads."""

import math

from pipeline import registry
from pipeline.feedback.events import Feedback
from pipeline.feedback.protocol import Protocol

WAITING = "Waiting for the signal"
STOPPED = "The signal has stopped"
BAD = "The sensor needs a check"
PAUSED = "Paused"
MEASURING = "Measuring. Please carry on"
ORIGINS = {
    "heartbeat": "The sensor is picking up your heartbeat",
    "not muscle": "This rhythm is not from your muscles",
    "origin unknown": "Checking the signal. Please carry on",
}

PHASES = {
    "waiting": ("Get ready", "We will start soon"),
    "baseline": ("Settle", "Stay still and breathe as usual"),
    "calibrate": ("Your strongest", "Tighten the muscle as hard as is comfortable"),
    "train": ("Practise", ""),
    "rest": ("Rest", "Nothing to do just now"),
    "transfer": ("On your own", "Go on as you practised, now without help"),
    "done": ("Finished", "Thank you"),
}
AXIS = ("shorter", "time between bursts", "longer")
SHAPING = "Fill the outline. Bursts that land near a gap turn gold"
MATCH = "match"
LET_GO = "Let go completely"


def title(protocol: Protocol | None, feedback: Feedback | None) -> str:
    if protocol and protocol.counted and feedback and feedback.phase == "train":
        trains = [phase.kind == "train" for phase in protocol.phases]
        return f"Hold {sum(trains[: feedback.phase_index]) + 1} of {sum(trains)}"
    return PHASES[feedback.phase][0] if feedback else ""


def instruction(protocol: Protocol | None, feedback: Feedback | None, style: str) -> str:
    if not protocol or not feedback:
        return ""
    if feedback.phase_index is not None and feedback.phase not in ("waiting", "done"):
        own = protocol.phases[feedback.phase_index].instruction
        if own:
            return " ".join(own.split())
    if feedback.phase != "train":
        return LET_GO if protocol.counted and feedback.phase == "rest" else PHASES[feedback.phase][1]
    if (source := registry.source(protocol.source)).shapes:
        return SHAPING
    goal = f"the {'balloon' if style == 'game' else 'bar'} above the line"
    if feedback.weaker and protocol.direction == "up":
        return f"Keep {goal}. Weaker side: {feedback.weaker}"
    verb = source.verbs[protocol.direction == "down"] if source.verbs else ""
    if protocol.counted:
        return f"{f'{verb}, and hold' if verb else 'Hold'} {goal} for {protocol.reward_s:g} seconds"
    return f"{verb} to lift {goal}" if verb else f"Lift {goal}"


def time_left(feedback: Feedback | None) -> str:
    if not feedback or feedback.phase in ("waiting", "done"):
        return ""
    minutes, seconds = divmod(math.ceil(round(feedback.left_s, 3)), 60)
    return f"{minutes}:{seconds:02} left"
