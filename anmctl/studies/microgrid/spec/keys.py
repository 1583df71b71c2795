"""The keys of a microgrid spec. See docs/microgrid.md."""

import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from anmctl.formats.series import SeriesOptions
from anmctl.formats.series.zones import ZoneName
from anmctl.schema import Name, Schema, also_takes
from anmctl.studies.microgrid.spec.devices import BatterySpec, HydrogenSpec, PvSpec

Storage = Literal["none", "battery", "hydrogen", "both"]
FileName = Annotated[str, Field(min_length=1)]
T = TypeVar("T")


@also_takes("one")
def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not 1 <= len(values) <= 1000:
        raise ValueError(f"lists {len(values)} values. Give one value, or a list of up to 1000.")
    if len(set(values)) < len(values):
        raise ValueError("lists the same value twice. Remove one.")
    return values


OneOrMany = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_distinct)]


class Column(Schema):
    """A column of a series file. `series` and `read` default to the spec's, and `column` to the key's own name."""

    series: FileName | None = None
    column: Name | None = None
    scale: float | None = Field(default=None, ge=-1e9, le=1e9, strict=True)
    read: SeriesOptions | None = None


@also_takes("string", "number")
def _as_source(value: Any) -> Any:
    if isinstance(value, str) and not re.fullmatch(r"-?\d*[.,]\d+", value):  # "0,05" is a slip, not a column
        return {"column": value}
    if isinstance(value, list | tuple) and len(value) not in (1, 24, 48, 96):
        raise ValueError(f"lists {len(value)} values. Give 24, 48 or 96 for a day from midnight, or one for all times.")
    return value if isinstance(value, dict | Column) else _listed(value)


Number = Annotated[float, Field(ge=-1e9, le=1e9, strict=True)]
Source = Annotated[tuple[Number, ...] | Column, BeforeValidator(_as_source)]
"""A constant, the values of a day from midnight, a column's name, or a `Column`."""


class MicrogridSpec(Schema):
    name: Name | None = Field(default=None, description="Results go to `results/<name>`. By default the file's name")
    description: str = Field(default="", description="Results go to `results/<name>`. By default the file's name")

    series: FileName | None = Field(default=None, description="A file of whole years, and how to read it")
    read: SeriesOptions = Field(default=SeriesOptions(), description="A file of whole years, and how to read it")
    timezone: ZoneName | None = Field(
        default=None,
        description="The site's, such as `Europe/Brussels`: the clock of daily tariffs, and of times with no offset",
    )
    step_minutes: int | None = Field(
        default=None,
        ge=1,
        le=1440,
        strict=True,
        description="Any step that divides a day. By default the longest of the files'",
    )
    partial_year: bool = Field(
        default=False,
        description="Let a series shorter than a year stand for one. It hides the seasons, so use it to study "
        "operation",
    )
    pv_per_wp: Source = Field(
        default=Column(),
        description="Sources of the output of 1 Wp, and of the demand. By default the columns so named",
    )
    demand_kw: Source = Field(
        default=Column(),
        description="Sources of the output of 1 Wp, and of the demand. By default the columns so named",
    )

    unserved_eur_per_kwh: OneOrMany[Annotated[float, Field(ge=0, le=10_000, strict=True)]] | None = Field(
        default=None, description="Off the grid: the cost of a kWh that is not served. A list sweeps it"
    )
    purchase_eur_per_kwh: Source | None = Field(
        default=None, description="Connected: a source of the price. Give this key or the one above"
    )
    feed_in_eur_per_kwh: Source = Field(
        default=(0.0,),
        description="A source of the price, at most that of a kWh lacking. Where it is negative, the surplus is "
        "curtailed",
    )
    years: int = Field(
        default=20, ge=1, le=100, strict=True, description="The project's life. Year *y* is discounted *y* times"
    )
    discount_rate: float = Field(
        default=0.02, strict=True, description="The project's life. Year *y* is discounted *y* times"
    )
    start: Literal["empty", "cyclic"] = Field(
        default="empty",
        description="`empty`: the series repeats over the years, from empty stores. `cyclic`: it stands for every "
        "year, and the stores end as they began",
    )

    pv: OneOrMany[PvSpec] = Field(
        default=(PvSpec(),),
        description="A device, or a list of candidates of which the best is chosen. By default tables A.1 to A.3",
    )
    battery: OneOrMany[BatterySpec] = Field(
        default=(BatterySpec(),),
        description="A device, or a list of candidates of which the best is chosen. By default tables A.1 to A.3",
    )
    hydrogen: OneOrMany[HydrogenSpec] = Field(
        default=(HydrogenSpec(),),
        description="A device, or a list of candidates of which the best is chosen. By default tables A.1 to A.3",
    )
    storage: OneOrMany[Storage] = Field(
        default=("both",), description="The stores allowed: `none`, `battery`, `hydrogen` or `both`. A list sweeps it"
    )
    price_fall: OneOrMany[Annotated[float, Field(ge=0, le=0.99, strict=True)]] = Field(
        default=(0.0,), description="The share by which all equipment is cheaper. A list sweeps it"
    )

    robust: OneOrMany[Literal["none", "search", "exact"]] = Field(
        default=("none",), description="`search` or `exact` minimise the worst LEC of the scenarios. A list sweeps it"
    )
    scenarios: Annotated[float, Field(gt=0, le=0.9, strict=True)] | Literal["years"] = Field(
        default=0.1,
        description="A share: the series as it is, with that much less sun and more demand, and the reverse. `years`: "
        "each year of the series",
    )

    engine: Literal["fast", "pyomo"] = Field(default="fast", description="`pyomo` solves the LP as printed, with HiGHS")
    gap: float = Field(
        default=1e-4,
        ge=1e-6,
        le=0.1,
        strict=True,
        description="How close to the least LEC a result must be proven, down to 0.000001",
    )
    dispatch: bool = Field(default=True, description="Write each row's dispatch: 14 MB for twenty hourly years")

    @field_validator("step_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int | None) -> int | None:
        if minutes and 1440 % minutes:
            raise ValueError(f"a day is not a whole number of {minutes}-minute steps. Give one such as 15, 60 or 180.")
        return minutes

    @field_validator("discount_rate")
    @classmethod
    def _is_a_share(cls, rate: float) -> float:
        if not 0 <= rate <= 0.5:
            raise ValueError(f"{rate:g} is not between 0 and 0.5. Give a share a year: 0.02 is 2%.")
        return rate

    @model_validator(mode="after")
    def _one_price_of_a_deficit(self) -> Self:
        if (self.unserved_eur_per_kwh is None) == (self.purchase_eur_per_kwh is None):
            raise ValueError(
                "needs exactly one price for the energy that the microgrid lacks. "
                "Give unserved_eur_per_kwh if it is off the grid, or purchase_eur_per_kwh if it is connected; "
                "null removes the other."
            )
        return self
