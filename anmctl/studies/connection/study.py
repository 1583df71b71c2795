"""What `connect` and `headroom` read alike: the spec, the case, and the time to cover."""

from dataclasses import dataclass
from pathlib import Path

from anmctl.experiment.years import NOMINAL_YEAR, Years, is_sampled
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.simulation.case import Case
from anmctl.studies.connection.spec import StudyKeys

NO_SOLUTION_NAME = "voltage collapse"

_SAMPLED_YEARS = 10


@dataclass(frozen=True, eq=False)
class Study:
    document: Document
    file: CaseFile  # with no site
    years: Years

    @property
    def name(self) -> str:
        return str(self.document.data.get("name") or self.document.path.stem)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.file.files


def years_of(document: Document, spec: StudyKeys, case: Case, year: int = NOMINAL_YEAR) -> Years:
    if not is_sampled(case) and (spec.years or 1) > 1:
        cause = f"case {case.name!r} draws nothing from a model, so every year would be the same"
        raise document.error(("years",), cause, "Leave `years` out: the study covers its whole series.")
    return Years.of(case, spec.years or (_SAMPLED_YEARS if is_sampled(case) else 1), spec.seed, year)


def limit_name(case: Case, limit: int) -> str:
    return case.limits.name(limit) if limit >= 0 else NO_SOLUTION_NAME
