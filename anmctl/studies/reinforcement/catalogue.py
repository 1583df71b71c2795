"""The standard sizes and costs from which options are proposed."""

from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from anmctl.formats.document import Document
from anmctl.formats.shipped import shipped_folder
from anmctl.schema import Name, NonNegative, Positive, Schema

_Life = Annotated[int, Field(ge=1, le=200)] | None
_SECTION_WORDS = {
    "cables": "a cable",
    "transformers": "a transformer",
    "tap_changers": "a tap changer",
    "battery": "a battery",
    "open_points_eur": "switching",
}


class Levelled(Schema):
    up_to_kv: Positive  # it serves the voltages from the next lower level of its list up to this
    life_years: _Life = None


class Cable(Levelled):
    name: Name
    rating_a: Positive
    r_ohm_per_km: NonNegative
    x_ohm_per_km: Positive
    c_nf_per_km: NonNegative | None = None  # by default it has the old branch's capacitance
    eur_per_km: NonNegative


class Transformer(Levelled):
    mva: Positive
    cost_eur: NonNegative


class TapChanger(Levelled):
    step_pct: Annotated[Positive, Field(le=5)]
    positions: Annotated[int, Field(ge=1, le=9)]  # each way
    cost_eur: NonNegative


class Battery(Schema):
    hours: Positive
    eur_per_mwh: NonNegative
    life_years: _Life = None


class Catalogue(Schema):
    format: Literal["anmctl-catalogue/1"]
    frequency_hz: Positive = 50
    cables: list[Cable] = Field(default_factory=list)
    transformers: list[Transformer] = Field(default_factory=list)  # by their higher voltage
    tap_changers: list[TapChanger] = Field(default_factory=list)
    battery: Battery | None = None
    open_points_eur: NonNegative | None = None
    made_up: list[Literal["cables", "transformers", "tap_changers", "battery", "open_points_eur", "life_years"]] = (
        Field(
            default_factory=list,
            description="The figures that have no source. The finding names those that a plan uses",
        )
    )

    def made_up_words(self, section: str) -> list[str]:
        """Return, in words, which figures of an option from this section have no source."""
        words = [f"the cost of {_SECTION_WORDS[section]}"] * (section in self.made_up)
        return words + ["the lives of what is built"] * ("life_years" in self.made_up and section != "open_points_eur")


L = TypeVar("L", bound=Levelled)


def at_level(entries: list[L], kv: float) -> list[L]:
    level = min((entry.up_to_kv for entry in entries if entry.up_to_kv >= kv), default=None)
    return [entry for entry in entries if entry.up_to_kv == level]


def catalogue_path(document: Document, name: str | None) -> Path:
    if name is None:
        return shipped_folder("cases") / "catalogues" / "standard.yaml"
    if not (path := document.folder("catalogue") / name).is_file():
        mend = "Give a path relative to the spec. `anmctl examples` copies ours, to start from."
        raise document.error(("catalogue",), f"there is no file {name!r}", mend)
    return path
