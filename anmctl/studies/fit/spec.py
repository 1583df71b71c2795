"""The spec of `fit-models`: a series, the candidate models, and how to choose among them."""

import itertools
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from anmctl.formats.document import Document
from anmctl.formats.instants import Step
from anmctl.formats.series import SeriesOptions
from anmctl.formats.series.zones import ZoneName
from anmctl.processes.fitting import ArmaShape, MixtureShape, Shape
from anmctl.processes.model import LONGEST_LAG
from anmctl.processes.season import QUARTERS
from anmctl.schema import Name, Schema, also_takes

MOST_CANDIDATES = 500
_MOST_LAGS = 16
_PLAIN = {"order": [2], "components": [5], "ma_order": [1]}
_SEARCHED = {"order": [1, 2, 3, 4, 5], "components": [1, 2, 5, 10], "ma_order": [0, 1, 2]}


@also_takes("one", "string")
def _listed(value: Any) -> Any:
    """One value, a list, or text such as `1-3,5`."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [value]
    entries: list[Any] = []
    for part in value.split(","):
        span = re.fullmatch(r"\s*(\d{1,3})\s*-\s*(\d{1,3})\s*", part)
        entries += range(int(span[1]), int(span[2]) + 1) if span and int(span[1]) <= int(span[2]) else [part.strip()]
    return entries


@also_takes("one", "string", "number")
def _lag_sets(value: Any) -> Any:
    nested = isinstance(value, list) and all(isinstance(entry, list) for entry in value)
    return value if nested else [_listed(value)]


_Many = BeforeValidator(_listed)
_Lags = Annotated[list[Annotated[int, Field(ge=1, le=LONGEST_LAG)]], Field(min_length=1, max_length=_MOST_LAGS)]


class FitSpec(Schema):
    series: str
    column: Name | None = None
    read: SeriesOptions = SeriesOptions()
    step_minutes: Step = 15
    timezone: ZoneName | None = None
    multiply: float = 1.0
    unit: str = ""
    bounds: tuple[float | None, float | None] | None = None
    stuck_hours: float = Field(6.0, ge=0)
    daylight: bool = True

    kind: Annotated[list[Literal["gmm", "arma"]], _Many] = Field(["gmm"], min_length=1)
    order: Annotated[list[Annotated[int, Field(ge=1, le=_MOST_LAGS)]], _Many] = Field([])
    components: Annotated[list[Annotated[int, Field(ge=1, le=100)]], _Many] = Field([])
    ma_order: Annotated[list[Annotated[int, Field(ge=0, le=_MOST_LAGS)]], _Many] = Field([])
    lags: Annotated[list[_Lags], BeforeValidator(_lag_sets)] = Field([])
    differenced: Annotated[list[bool], _Many] = Field([False], min_length=1)

    select: Literal["cv", "ucb", "abc"] | None = None
    budget: int = Field(400, ge=1, le=1_000_000)
    folds: int = Field(10, ge=2)
    seed: int = Field(0, ge=0)
    fitter: Literal["auto", "anmctl"] = "auto"

    case: str | None = None
    process: Name | None = None
    scale: dict[Name, Annotated[float, Field(ge=0)]] = Field({})
    horizon: int = Field(16, ge=1, le=QUARTERS)
    samples: int = Field(50, ge=1, le=1000)


def candidates(document: Document, spec: FitSpec) -> list[Shape]:
    """Every combination of the spec's lists. Without `select` there must be just one."""
    defaults = _SEARCHED if spec.select else _PLAIN
    orders, components, ma_orders = (getattr(spec, key) or default for key, default in defaults.items())
    for key, kind in (("components", "gmm"), ("lags", "gmm"), ("ma_order", "arma")):
        if getattr(spec, key) and kind not in spec.kind:
            raise document.error((key,), f"applies to models of kind {kind} only", f"Remove it, or set kind to {kind}.")
    lag_sets = [tuple(sorted(set(lags))) for lags in spec.lags]
    if lag_sets and spec.order and not spec.select and spec.order != [len(lag_sets[0])]:
        raise document.error(("order",), "disagrees with the number of lags", "Give either the order or the lags.")
    if not lag_sets or (spec.order and spec.select):
        lag_sets += [tuple(range(1, order + 1)) for order in orders]

    shapes: list[Shape] = []
    if "gmm" in spec.kind:
        mixtures = itertools.product(spec.differenced, lag_sets, components)
        shapes += [MixtureShape(len(lags), count, lags, differenced) for differenced, lags, count in mixtures]
    if "arma" in spec.kind:
        armas = itertools.product(spec.differenced, orders, ma_orders)
        shapes += [ArmaShape(order, ma_order, differenced) for differenced, order, ma_order in armas]
    shapes = list(dict.fromkeys(shapes))

    if len(shapes) > 1 and not spec.select:
        cause = f"there are {len(shapes)} candidate models, and no way to choose among them"
        raise document.error((), cause, "Add --select cv, ucb or abc, or give one value for each setting.")
    if len(shapes) > MOST_CANDIDATES:
        raise document.error((), f"{len(shapes)} candidates are over the limit of {MOST_CANDIDATES}", "Give fewer.")
    least = {"ucb": len(shapes), "abc": 2 * len(shapes)}.get(spec.select or "", 0)
    if spec.budget < least:
        cause = f"a budget of {spec.budget} is too small for {len(shapes)} candidates"
        raise document.error(("budget",), cause, f"Raise it to {least} or more, or give fewer candidates.")
    if spec.bounds and None not in spec.bounds and spec.bounds[0] >= spec.bounds[1]:  # type: ignore[operator]
        raise document.error(("bounds",), "the lower bound is not below the upper", "Write [lower, upper].")
    return shapes


def rivals(shapes: list[Shape]) -> list[Shape]:
    """Models of the other kind and the same orders, for a report to hold the candidates against."""
    orders = sorted({shape.order for shape in shapes})
    kinds = {type(shape) for shape in shapes}
    if ArmaShape not in kinds:
        return [ArmaShape(order, ma_order) for order in orders for ma_order in _SEARCHED["ma_order"]]
    return [] if MixtureShape in kinds else [MixtureShape(order, count) for order in orders for count in (2, 5)]
