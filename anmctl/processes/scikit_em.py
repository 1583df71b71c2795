"""Fits a Gaussian mixture with scikit-learn, for where one fit is all that is needed."""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from anmctl.arrays import Floats
from anmctl.processes.em import TOLERANCE, Gaussians, variance_floor

_MOST_STEPS = 300


def fit_with_scikit_learn(rows: Floats, components: int, rng: np.random.Generator) -> Gaussians:
    """The same job as `fit_gaussians`, on the rows (count, D)."""
    # Imported here, since it is slow to load and no other command needs it.
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    # Successive values are much alike. Decorrelated, they let one regularising variance suit every direction.
    centre = rows.mean(axis=0)
    centred = rows - centre
    colouring = np.linalg.cholesky(centred.T @ centred / len(rows) + variance_floor(rows))
    white = np.linalg.solve(colouring, centred.T).T

    mixture = GaussianMixture(
        components,
        tol=TOLERANCE,
        reg_covar=components / len(rows),  # as one more row for each component, which keeps it from collapsing
        max_iter=_MOST_STEPS,
        random_state=int(rng.integers(2**32)),
    )
    # One thread, so that the result does not depend on the number of cores.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the test on held-out weeks judges the fit
        mixture.fit(white)
    means = centre + mixture.means_ @ colouring.T
    covariances = colouring @ mixture.covariances_ @ colouring.T
    return Gaussians(mixture.weights_, means, covariances)
