"""The keys of a generator's `inverter`, and the curves that have names. docs/homes.md gives their sources."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from anmctl.errors import suggest
from anmctl.schema import Name, Positive, Schema, also_takes

Points = tuple[tuple[float, float], ...]

InVolts = Literal["as4777-a"]
"""The curves whose points are in volts. An entry keeps the name, since only its bus can turn them into per unit."""

_IEEE_VOLT_WATT = ((1.06, 1.0), (1.10, 0.0))  # it ends at the plant's least power, which is 0 for PV

VOLT_VAR: dict[str, Points] = {
    "ieee1547-a": ((0.90, 0.25), (1.00, 0.0), (1.10, -0.25)),
    "ieee1547-b": ((0.92, 0.44), (0.98, 0.0), (1.02, 0.0), (1.08, -0.44)),
    "as4777-a": ((207, 0.44), (220, 0.0), (240, 0.0), (258, -0.6)),
}
VOLT_WATT: dict[str, Points] = {
    "ieee1547": _IEEE_VOLT_WATT,
    "ieee1547-a": _IEEE_VOLT_WATT,
    "ieee1547-b": _IEEE_VOLT_WATT,
    "as4777-a": ((253, 1.0), (260, 0.2)),
}
COS_PHI: dict[str, Points] = {"to-0.95": ((0.5, 1.0), (1.0, 0.95)), "to-0.90": ((0.5, 1.0), (1.0, 0.9))}

_VOLTAGES_PU = (0.0, 2.0)


def _named(curves: dict[str, Points], points: Any) -> BeforeValidator:
    """Accept the name of one of these curves, or else points of this type.

    The points are checked here, since a union's errors would name both of its kinds.
    """
    checked = TypeAdapter(points, config={"allow_inf_nan": False, "defer_build": True}).validate_python

    @also_takes("string")
    def points_of(curve: Any) -> Any:
        if not isinstance(curve, str):
            return checked(curve)
        if curve not in curves:
            raise ValueError(f"no curve of this kind is named {curve!r}. {suggest(curve, curves)}")
        return curve if curve in get_args(InVolts) else curves[curve]

    return BeforeValidator(points_of)


def _in_order(points: Points) -> Points:
    """A point that is given twice, as at the ends of a dead band of no width, counts once."""
    points = tuple(dict.fromkeys(points))
    along = [x for x, _ in points]
    if along != sorted(set(along)):
        raise ValueError("the curve's points do not run from left to right. Give each a larger first number.")
    return points


def _against_the_voltage(points: Points) -> Points:
    if not _VOLTAGES_PU[0] <= points[0][0] <= points[-1][0] <= _VOLTAGES_PU[1]:
        raise ValueError("the curve's voltages are not per unit. Give [vm_pu, share], as in [1.08, -0.44].")
    shares = [share for _, share in points]
    if max(map(abs, shares)) > 1:
        raise ValueError("the curve passes the whole rating. Give shares from -1 to 1, and not percent.")
    if shares != sorted(shares, reverse=True):
        raise ValueError("the curve rises with the voltage, and so would drive it further. Positive power injects.")
    return points


def _never_negative(points: Points) -> Points:
    if points[-1][1] < 0:
        raise ValueError("a generator cannot draw power. Give shares from 0 to 1.")
    return points


def _of_power_factors(points: Points) -> Points:
    if not all(0 <= share <= 2 and 0 < cos_phi <= 1 for share, cos_phi in points):
        raise ValueError("a point is out of range. Give [share of the rating, cos φ], as in [1, 0.95].")
    return points


_Curve = Annotated[Points, Field(min_length=1, max_length=50), AfterValidator(_in_order)]
_VoltageCurve = Annotated[_Curve, AfterValidator(_against_the_voltage)]
_VoltWattCurve = Annotated[_VoltageCurve, AfterValidator(_never_negative)]
_CosPhiCurve = Annotated[_Curve, AfterValidator(_of_power_factors)]


class InverterEntry(Schema):
    rating_mva: Positive = Field(description="Its apparent power")
    volt_var: Annotated[_VoltageCurve | InVolts, _named(VOLT_VAR, _VoltageCurve)] | None = Field(
        default=None, description="A name, or points `[vm_pu, share]`. Positive reactive power injects"
    )
    volt_watt: Annotated[_VoltWattCurve | InVolts, _named(VOLT_WATT, _VoltWattCurve)] | None = Field(
        default=None, description="A name, or points `[vm_pu, share]`. Positive reactive power injects"
    )
    cos_phi: Annotated[_CosPhiCurve, _named(COS_PHI, _CosPhiCurve)] | None = Field(
        default=None, description="In place of `volt_var`: a name, or points `[share of the rating, cos φ]`. It absorbs"
    )
    priority: Literal["reactive", "active"] = Field(
        default="reactive", description="Or `active`: which power is kept where both do not fit"
    )
    volt_var_of: Literal["rating", "spare"] = Field(
        default="rating", description="Or `spare`: the shares are of what the active power leaves"
    )
    volt_watt_of: Literal["rating", "offer"] = Field(
        default="rating", description="Or `offer`: the shares are of the power on offer"
    )
    price: Name | None = Field(
        default=None, description="Of the energy that it cuts. By default the control's, or the losses'"
    )

    @model_validator(mode="after")
    def _one_reactive_curve(self) -> Self:
        if self.volt_var and self.cos_phi:
            raise ValueError("`volt_var` and `cos_phi` both set the reactive power. Keep one.")
        return self

    @property
    def sets_q(self) -> bool:
        return bool(self.volt_var or self.cos_phi)
