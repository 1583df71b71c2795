"""The options that settle what a file leaves open. Specs and cases hold them under the key `read`."""

import codecs
from typing import Any, Literal

from pydantic import Field, field_validator

from anmctl.formats.series.units import pure_unit
from anmctl.formats.series.zones import ZoneName
from anmctl.schema import Name, Schema

DateOrder = Literal["day-first", "month-first", "year-first"]
Measure = Literal["power", "energy", "register"]


class SeriesOptions(Schema):
    encoding: str | None = None
    file: Name | None = None  # within a zip archive
    sheet: Name | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    header_line: int | None = Field(default=None, ge=1)
    decimal: Literal["point", "comma"] | None = None
    missing: tuple[Name, ...] | None = None  # further marks for "no value", such as -9999
    where: dict[Name, Name] = Field(default_factory=dict)  # keep only the rows with these cells; * and ? are wildcards
    time_column: Name | None = None
    date_order: DateOrder | None = None
    timezone: ZoneName | None = None
    year: int | None = Field(default=None, ge=1900, le=2100)  # for a typical year, or rows that name none
    stamps: Literal["start", "end"] | None = None  # which end of its step a time marks
    unit: str | None = None  # the power that energy, meter readings and other powers are turned into
    file_unit: str | None = None  # what the columns are in, whatever the file says
    measures: Measure | None = None
    shift_minutes: int = Field(default=0, ge=-1440, le=1440)
    duplicates: Literal["refuse", "mean", "sum"] = "refuse"
    fill_gaps_minutes: int = Field(default=0, ge=0)  # interpolate across gaps up to this length

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"where"}))  # a mapping has no hash; equality still compares it

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_many(cls, marks: Any) -> Any:
        return marks if marks is None or isinstance(marks, list | tuple) else [marks]

    @field_validator("separator", mode="before")
    @classmethod
    def _usable_separator(cls, separator: Any) -> Any:
        if separator in ("tab", "\\t"):
            return "\t"
        if separator in ('"', "\n", "\r") or (isinstance(separator, str) and not separator.isascii()):
            raise ValueError(f"{separator!r} cannot separate cells. Give a mark such as ';', or tab.")
        return separator

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(codecs.lookup(name or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding. Give one such as cp1252 or cp1251.") from None
        return name

    @field_validator("unit")
    @classmethod
    def _a_power(cls, name: str | None) -> str | None:
        unit = pure_unit(name or "")
        if name is not None and (unit is None or unit.is_energy):
            raise ValueError(f"{name!r} is not a unit of power. Give the one that you want, such as kW or MW.")
        return name

    @field_validator("file_unit")
    @classmethod
    def _a_power_or_energy(cls, name: str | None) -> str | None:
        if name is not None and not pure_unit(name):
            raise ValueError(f"{name!r} is not a unit of power or energy. Give one such as W, kW or kWh.")
        return name
