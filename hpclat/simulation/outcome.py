from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Outcome:
    """How far a run got, and the seconds that this call spent in each stage."""

    output: Path
    completed: int
    configurations: int
    seconds: dict[str, float]

    @property
    def finished(self) -> bool:
        return self.completed >= self.configurations
