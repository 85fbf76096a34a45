"""A project: its contents, and the way to a file and back."""

from pathlib import Path

from spatialcore.project.contents import Contents, SavedWeights
from spatialcore.project.files import write_safely

__all__ = ["Project", "SavedWeights"]


class Project(Contents):
    """A layer, the variables made on it, weights, zoning rules, fits, scenarios and forecasts."""

    def to_bytes(self) -> bytes:
        from spatialcore.project.writing import write_project

        return write_project(self)

    def save(self, path: str | Path) -> None:
        """Write the project file. A failure part-way leaves an earlier file as it was."""
        write_safely(Path(path), self.to_bytes())

    @staticmethod
    def open(source: str | Path | bytes) -> "Project":
        from spatialcore.project.reading import read_project

        return read_project(source, Project)
