"""What a phase has earned, and what it comes to."""

import math
from dataclasses import dataclass

from pipeline.change.levels import Level
from pipeline.feedback.events import FRAMES_PER_S, Outcome, PhaseResult
from pipeline.feedback.protocol import PhaseKind
from pipeline.shaping.target import Target

HITS_A_REWARD = 5


@dataclass
class Rewards:
    frames_each: int | None
    """Of unbroken success. None in shaping, where every few hits earn a reward."""
    count: int = 0
    streak: int = 0
    hits: int = 0

    def push(self, outcome: Outcome, *, most: float = math.inf, unbroken: bool = True) -> None:
        """The count rises to `most` at most. Unless success must be `unbroken`, a lapse only delays it."""
        self.streak = self.streak + outcome.success if outcome.success or not unbroken else 0
        self.hits += outcome.hits
        if self.frames_each is None:
            self.count = self.hits // HITS_A_REWARD
        elif self.streak >= self.frames_each and self.count < most:
            self.count, self.streak = self.count + 1, 0


@dataclass
class Tally:
    index: int
    kind: PhaseKind
    start_s: float
    rewards: Rewards
    frames: int = 0
    """Those of a pause do not count."""
    valid: int = 0
    total: float = 0.0
    successes: int = 0
    threshold: float | None = None

    def add(self, value: float, threshold: float | None, success: bool) -> None:
        self.valid += 1
        self.total += value
        self.successes += success
        self.threshold = threshold

    def result(self, end_s: float, target: Target | None, level: Level | None) -> PhaseResult:
        return PhaseResult(
            index=self.index,
            kind=self.kind,
            start_s=self.start_s,
            end_s=end_s,
            valid_s=self.valid / FRAMES_PER_S,
            mean=self.total / self.valid if self.valid else None,
            success_share=self.successes / self.valid if self.valid and self.kind == "train" else None,
            rewards=self.rewards.count,
            threshold=self.threshold,
            hits=self.rewards.hits,
            target=target,
            level=level,
        )
