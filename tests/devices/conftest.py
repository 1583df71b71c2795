import pytest

from anmctl.devices.registry import KINDS
from tests.devices.electrolysers import ElectrolyserPlan, Electrolysers


@pytest.fixture
def with_electrolysers(monkeypatch):
    """The one line that a new kind needs outside its own file."""
    monkeypatch.setitem(KINDS, Electrolysers, (ElectrolyserPlan,))
