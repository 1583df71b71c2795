"""What the sources do to the grid with no control, and values of them that lie beyond the samples."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from anmctl.arrays import Floats
from anmctl.simulation.case import Case


def stretched(case: Case, samples: Floats, factor: float, sources: Floats | None = None) -> Floats:
    """The `sources`, by default the samples (count, ..., sources) themselves, further from the samples' mean.

    None goes below 0 unless a sample does, nor above the top of its power curve.
    """
    mean = samples.mean(axis=0)
    floor = np.where(samples.min(axis=0) >= 0, 0.0, -np.inf)
    ceiling = np.where(np.isnan(case.drivers.source_curve[:, 0]), np.inf, 1.0)
    return np.minimum(np.maximum(mean + factor * ((samples if sources is None else sources) - mean), floor), ceiling)


@lru_cache(maxsize=16)
def fixed_by_source(case: Case) -> sparse.csr_array:
    """(sources, outlets): what a unit of each injects through the loads and generators without control, in p.u."""
    outlet, source, injection_pu = case.fixed_terms
    shape = (len(case.drivers.source_channel), case.outlets)
    return sparse.csr_array((injection_pu, (source, outlet)), shape=shape)


@lru_cache(maxsize=16)
def export_by_source(case: Case) -> Floats:
    """(sources,): what a unit of each injects in all, active and reactive power together."""
    fixed_pu = fixed_by_source(case).sum(axis=1)
    controllable_mw = np.bincount(case.generators.source, case.generators.scale_mw, len(fixed_pu))
    return case.network.base_mva * (fixed_pu.real + fixed_pu.imag) + controllable_mw
