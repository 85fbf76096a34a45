"""Warnings that lower a verdict, among those that only inform."""


class Doubt(str):
    """A warning that casts doubt on the results. Its last sentence says what to do."""

    @property
    def remedy(self) -> str:
        return self.rpartition(". ")[2] if ". " in self else ""
