"""A load's keys in a case file. With `flex`, it offers a service."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from anmctl.devices.followers import FollowerEntry
from anmctl.schema import NonNegative, Schema


def _balanced(signal: list[float]) -> list[float]:
    if abs(sum(signal)) > 1e-9 + 1e-4 * sum(map(abs, signal)):
        raise ValueError(
            f"the signal sums to {sum(signal):.6g} MW, not zero. A service only shifts energy: balance it."
        )
    return signal


class FlexEntry(Schema):
    level: Literal["low", "medium", "high"] = Field(
        default="low", description="The service exists from this level upward: `low`, `medium` or `high`"
    )
    fee_eur: NonNegative = Field(description="Paid at each activation")
    signal_mw: Annotated[list[float], Field(min_length=2, max_length=96), AfterValidator(_balanced)] = Field(
        description="Extra consumption at each step, 2 to 96 values that sum to zero"
    )


class LoadEntry(FollowerEntry):
    flex: FlexEntry | None = None
