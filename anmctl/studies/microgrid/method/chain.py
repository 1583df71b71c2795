"""Solves the Newton system of the microgrid's LP in one sweep forward and one back over time.

The LP is a chain. A step has twelve non-negative quantities, and meets the next step only through the two stores'
levels. Five *links* reach across steps: the three sizes, and the two levels at the start. For a given move of the
links, the Newton step minimises Σ ½ weight × move² − pull × move over the moves that keep the bus balanced and the
stores on (A.17) and (A.18). That is the problem a Kalman smoother solves, and it is written here in the same
covariance form. Weights span twenty orders of magnitude near the optimum; this form adds them up where a Cholesky
factorisation would subtract them.
"""

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import kernel

# A step's quantities: five for the battery, the same five for hydrogen, then the exchange with the outside.
CHARGE, DISCHARGE, SPARE_POWER, LEVEL, SPARE_LEVEL = range(5)
PER_STORE = 5
BOUGHT, SURPLUS = 10, 11
PER_STEP = 12

# A store's constants: kWh gained per kW of charge, kWh lost per kW of discharge, the share kept over a step, and its
# two limits per unit of size.
GAIN, LOSS, KEPT, POWER_PER_SIZE, LEVEL_PER_SIZE = range(5)

# The links: PV, then each store's size, then each store's first level.
SIZE, FIRST_LEVEL = 1, 3
LINKS = 5

# What `factorise` keeps of a step. Those in pairs are the battery's, then hydrogen's.
FLOW_INVERSE, CROSS, LEVEL_WEIGHT, DAMPING, LEVEL_VARIANCE = 0, 2, 4, 6, 8
LEVEL_COVARIANCE, STIFFNESS = 10, 11
FACTORS = 12


@kernel
def factorise(stores: Floats, weight: Floats, factors: Floats) -> None:
    """The part of the work that all right-hand sides share. (2, 5), (steps, 12) → factors (steps, 12)."""
    kept0, kept1 = stores[0, KEPT], stores[1, KEPT]
    f00 = f01 = f11 = 0.0  # covariance of the levels, given the steps so far
    for t in range(len(weight)):
        w = weight[t]
        inverse0, inflow0, cross0, draw0, minor0 = _flow_covariance(stores, 0, w)
        inverse1, inflow1, cross1, draw1, minor1 = _flow_covariance(stores, 1, w)
        outside = 1 / w[BOUGHT] + 1 / w[SURPLUS]
        stiffness = 1 / (draw0 + draw1 + outside)
        # P, the levels' covariance before this step's limits weigh on them. The bus ties the two stores together.
        p00 = (minor0 + inflow0 * (draw1 + outside)) * stiffness + kept0 * kept0 * f00
        p11 = (minor1 + inflow1 * (draw0 + outside)) * stiffness + kept1 * kept1 * f11
        p01 = -cross0 * cross1 * stiffness + kept0 * kept1 * f01
        determinant = max(p00 * p11 - p01 * p01, 0.0)
        w0, w1 = w[LEVEL] + w[SPARE_LEVEL], w[PER_STORE + LEVEL] + w[PER_STORE + SPARE_LEVEL]
        scale = 1 / (1 + p00 * w0 + p11 * w1 + determinant * w0 * w1)
        f00, f01, f11 = (p00 + determinant * w1) * scale, p01 * scale, (p11 + determinant * w0) * scale
        out = factors[t]
        out[FLOW_INVERSE], out[FLOW_INVERSE + 1] = inverse0, inverse1
        out[CROSS], out[CROSS + 1] = cross0, cross1
        out[LEVEL_WEIGHT], out[LEVEL_WEIGHT + 1] = w0, w1
        out[DAMPING], out[DAMPING + 1] = (1 + p11 * w1) * scale, (1 + p00 * w0) * scale  # diagonal of (I + P W)⁻¹
        out[LEVEL_VARIANCE], out[LEVEL_VARIANCE + 1], out[LEVEL_COVARIANCE] = f00, f11, f01
        out[STIFFNESS] = stiffness


@kernel
def _flow_covariance(stores: Floats, j: int, w: Floats) -> tuple[float, float, float, float, float]:
    """For one store: 1/det of its flows' Hessian; then the variance of its inflow, the inflow's covariance with its
    draw on the bus, the variance of that draw, and the determinant of these three."""
    gain, loss = stores[j, GAIN], stores[j, LOSS]
    charge, discharge, spare = w[PER_STORE * j + CHARGE], w[PER_STORE * j + DISCHARGE], w[PER_STORE * j + SPARE_POWER]
    inverse = 1 / (charge * discharge + spare * (charge + discharge))
    return (
        inverse,
        (gain * gain * discharge + loss * loss * charge + (gain + loss) ** 2 * spare) * inverse,
        (gain * discharge + loss * charge + 2 * (gain + loss) * spare) * inverse,
        (discharge + charge + 4 * spare) * inverse,
        (gain - loss) ** 2 * inverse,
    )


@kernel
def _flows(
    stores: Floats, j: int, w: Floats, q: Floats, inverse: float, power_move: float, price: float, value: float
) -> tuple[float, float]:
    """One store's moves of charge and discharge, at a price of power on the bus and a value of stored energy."""
    at = PER_STORE * j
    charge = q[at + CHARGE] + stores[j, GAIN] * value - price
    discharge = q[at + DISCHARGE] - stores[j, LOSS] * value + price
    shared = w[at + SPARE_POWER] * power_move - q[at + SPARE_POWER]
    swing = w[at + SPARE_POWER] * (charge - discharge)
    return (
        (w[at + DISCHARGE] * (charge + shared) + swing) * inverse,
        (w[at + CHARGE] * (discharge + shared) - swing) * inverse,
    )


@kernel
def sweep(
    stores: Floats,
    pv: Floats,
    weight: Floats,
    factors: Floats,
    pull: Floats,
    links: Floats,
    move: Floats,
    prices: Floats,
) -> Floats:
    """Fill `move` (steps, 12) and `prices` (steps, 3) for a move of the links (5,), and return the slope (5,) of the
    minimised quadratic in the links. `pull` is (steps, 12), or (1, 12) if it is the same at each step.

    The prices are the multipliers of the battery's level, of hydrogen's, and of the bus. The last step's LEVEL is
    counted from the first level, so that a store ends no lower than it began.
    """
    last, stride = len(weight) - 1, min(len(pull) - 1, 1)
    kept0, kept1 = stores[0, KEPT], stores[1, KEPT]
    power0, power1 = stores[0, POWER_PER_SIZE] * links[SIZE], stores[1, POWER_PER_SIZE] * links[SIZE + 1]
    top0, top1 = stores[0, LEVEL_PER_SIZE] * links[SIZE], stores[1, LEVEL_PER_SIZE] * links[SIZE + 1]

    # Forward: the levels that the steps so far would choose if stored energy were worth nothing afterwards.
    level0, level1 = links[FIRST_LEVEL], links[FIRST_LEVEL + 1]
    for t in range(last + 1):
        w, q, f, memo = weight[t], pull[t * stride], factors[t], move[t]
        charge0, discharge0 = _flows(stores, 0, w, q, f[FLOW_INVERSE], power0, 0.0, 0.0)
        charge1, discharge1 = _flows(stores, 1, w, q, f[FLOW_INVERSE + 1], power1, 0.0, 0.0)
        draw = charge0 - discharge0 + charge1 - discharge1
        price = (draw + q[SURPLUS] / w[SURPLUS] - q[BOUGHT] / w[BOUGHT] - pv[t] * links[0]) * f[STIFFNESS]
        ahead0 = kept0 * level0 + stores[0, GAIN] * charge0 - stores[0, LOSS] * discharge0 - f[CROSS] * price
        ahead1 = kept1 * level1 + stores[1, GAIN] * charge1 - stores[1, LOSS] * discharge1 - f[CROSS + 1] * price
        lift0 = q[LEVEL] - q[SPARE_LEVEL] + w[SPARE_LEVEL] * top0
        lift1 = q[PER_STORE + LEVEL] - q[PER_STORE + SPARE_LEVEL] + w[PER_STORE + SPARE_LEVEL] * top1
        if t == last:
            lift0 += w[LEVEL] * links[FIRST_LEVEL]
            lift1 += w[PER_STORE + LEVEL] * links[FIRST_LEVEL + 1]
        force0, force1 = lift0 - f[LEVEL_WEIGHT] * ahead0, lift1 - f[LEVEL_WEIGHT + 1] * ahead1
        level0 = f[DAMPING] * ahead0 + f[LEVEL_VARIANCE] * lift0 + f[LEVEL_COVARIANCE] * force1
        level1 = f[DAMPING + 1] * ahead1 + f[LEVEL_VARIANCE + 1] * lift1 + f[LEVEL_COVARIANCE] * force0
        memo[0], memo[1], memo[2], memo[3], memo[4] = price, force0, force1, level0, level1

    # Back: correct them by what it is worth. Each row of `move` holds the forward pass's memo until it is filled.
    slope = np.zeros(LINKS)
    value0 = value1 = 0.0
    for t in range(last, -1, -1):
        w, q, f, out = weight[t], pull[t * stride], factors[t], move[t]
        later0, later1 = kept0 * value0, kept1 * value1
        force0, force1 = out[1] + later0, out[2] + later1
        level0 = out[3] + f[LEVEL_VARIANCE] * later0 + f[LEVEL_COVARIANCE] * later1
        level1 = out[4] + f[LEVEL_COVARIANCE] * later0 + f[LEVEL_VARIANCE + 1] * later1
        value0 = f[DAMPING] * force0 - f[LEVEL_WEIGHT] * f[LEVEL_COVARIANCE] * force1
        value1 = f[DAMPING + 1] * force1 - f[LEVEL_WEIGHT + 1] * f[LEVEL_COVARIANCE] * force0
        price = out[0] + (f[CROSS] * value0 + f[CROSS + 1] * value1) * f[STIFFNESS]
        prices[t, 0], prices[t, 1], prices[t, 2] = value0, value1, price
        out[BOUGHT], out[SURPLUS] = (q[BOUGHT] + price) / w[BOUGHT], (q[SURPLUS] - price) / w[SURPLUS]
        slope[0] -= price * pv[t]
        for j, power, top, level, value in ((0, power0, top0, level0, value0), (1, power1, top1, level1, value1)):
            at = PER_STORE * j
            charge, discharge = _flows(stores, j, w, q, f[FLOW_INVERSE + j], power, price, value)
            spare_power, spare_level = power - charge - discharge, top - level
            out[at + CHARGE], out[at + DISCHARGE], out[at + SPARE_POWER] = charge, discharge, spare_power
            out[at + LEVEL], out[at + SPARE_LEVEL] = level, spare_level
            slope[SIZE + j] += stores[j, POWER_PER_SIZE] * (w[at + SPARE_POWER] * spare_power - q[at + SPARE_POWER])
            slope[SIZE + j] += stores[j, LEVEL_PER_SIZE] * (w[at + SPARE_LEVEL] * spare_level - q[at + SPARE_LEVEL])

    for j in range(2):
        at = PER_STORE * j + LEVEL
        move[last, at] -= links[FIRST_LEVEL + j]
        slope[FIRST_LEVEL + j] = pull[last * stride, at] - weight[last, at] * move[last, at]
        slope[FIRST_LEVEL + j] -= stores[j, KEPT] * prices[0, j]
    return slope
