"""The policies that installed packages add, by the entry points of the group `anmctl.policies`."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from anmctl.errors import InputError

GROUP = "anmctl.policies"


@cache
def installed_policies() -> dict[str, EntryPoint]:
    """Nothing is imported until a spec names it."""
    return {point.name: point for point in entry_points(group=GROUP)}


def installed_class(name: str) -> type:
    point = installed_policies()[name]
    try:
        found: type = point.load()
    except Exception as error:
        cause = f"the policy {name!r}, at {point.value}, cannot be loaded: {type(error).__name__}: {error}"
        raise InputError(cause, "Install its package again, or remove it.") from None
    return found
