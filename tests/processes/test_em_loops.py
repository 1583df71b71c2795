import numpy as np
import pytest
from scipy import special, stats

from anmctl.processes.em_loops import log_density_coefficients, share_out


@pytest.mark.parametrize("order", [1, 3, 6])
def test_the_products_of_a_row_give_its_log_density(random_mixture, rng, order):
    mixture = random_mixture(order, order, 4)
    rows = rng.standard_normal((50, order + 1))
    padded = np.column_stack([np.ones(len(rows)), rows])
    first, second = np.triu_indices(order + 2)
    parts = (mixture.weights, mixture.means, mixture.covariances)
    found = log_density_coefficients(*parts) @ (padded[:, first] * padded[:, second]).T
    right = [np.log(w) + stats.multivariate_normal(mean, cov).logpdf(rows) for w, mean, cov in zip(*parts, strict=True)]
    np.testing.assert_allclose(found, right, rtol=1e-9)


def test_shares_are_the_softmax_of_the_log_densities(rng):
    log_density = rng.uniform(-90, 10, (7, 301))
    share = log_density.copy()
    highest, density = share_out(share)
    np.testing.assert_allclose(share, special.softmax(log_density, axis=0), rtol=1e-12, atol=1e-25)
    np.testing.assert_allclose(highest + np.log(density), special.logsumexp(log_density, axis=0), atol=1e-12)
