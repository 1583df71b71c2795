"""Adds what devices inject to what their outlets do."""

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.compiled import kernel


@kernel
def inject(outlet: Ints, p_mw: Floats, q_mvar: Floats, base_mva: float, injection_pu: Complexes) -> None:
    """Powers are (batch, devices), and `injection_pu` is (batch, outlets)."""
    for row in range(len(p_mw)):
        for device in range(len(outlet)):
            injection_pu[row, outlet[device]] += complex(p_mw[row, device], q_mvar[row, device]) / base_mva
