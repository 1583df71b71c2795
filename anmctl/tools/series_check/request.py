"""What the flags of `anmctl check` ask of a series."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import get_args

from anmctl.errors import InputError
from anmctl.formats.series.zones import known_zone
from anmctl.timeline import StepMinutes


@dataclass(frozen=True)
class SeriesRequest:
    column: str | None = None
    unit: str | None = None
    step_minutes: int | None = None
    timezone: str | None = None
    out: Path | None = None

    def __post_init__(self) -> None:
        if self.step_minutes not in (None, *get_args(StepMinutes)):
            mend = f"Give one of {', '.join(map(str, get_args(StepMinutes)))}."
            raise InputError(f"a case has no step of {self.step_minutes} minutes", mend, "--step-minutes")
        if self.out and self.out.suffix.lower() == ".png":
            raise InputError("is the name of a picture", "Name the CSV file; the picture goes beside it.", self.out)
        try:
            known_zone(self.timezone or "UTC")
        except ValueError as error:
            raise InputError(str(error), file="--timezone") from None

    @property
    def flags(self) -> list[str]:
        """Those that were given."""
        return [f"--{each.name.replace('_', '-')}" for each in fields(self) if getattr(self, each.name) is not None]
