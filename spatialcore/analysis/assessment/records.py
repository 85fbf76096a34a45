"""A verdict, and the concerns that it is made from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Grade = Literal["solid", "caution", "unreliable"]
GRADES: tuple[Grade, ...] = ("solid", "caution", "unreliable")
_OPENINGS = {"solid": "Solid", "caution": "Use with caution", "unreliable": "Unreliable"}


@dataclass(frozen=True)
class Concern:
    """One finding. A check that was passed has the grade "solid"."""

    grade: Grade
    reason: str
    next_step: str = ""


@dataclass(frozen=True)
class Assessment:
    """How far a result can be trusted: a grade, the reasons (gravest first), and the one thing to try next."""

    grade: Grade
    reasons: list[str]
    next_step: str = ""

    @classmethod
    def of(cls, concerns: Iterable[Concern]) -> "Assessment":
        """The worst concern sets the grade. Checks that were passed are the reasons only for a solid one."""
        ranked = sorted(concerns, key=lambda concern: -GRADES.index(concern.grade))
        ranked = [concern for concern in ranked if concern.grade != "solid"] or ranked
        return cls(
            ranked[0].grade if ranked else "solid",
            list(dict.fromkeys(concern.reason for concern in ranked)),
            next((concern.next_step for concern in ranked if concern.next_step), ""),
        )

    @property
    def sentence(self) -> str:
        """The grade with its chief reason."""
        return " ".join([f"{_OPENINGS[self.grade]}.", *self.reasons[:1]])

    def __str__(self) -> str:
        lines = [f"Verdict: {self.grade}", *(f"- {reason}" for reason in self.reasons)]
        return "\n".join(lines + [f"Try next: {self.next_step}"] * bool(self.next_step))
