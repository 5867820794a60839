"""Bounded nonlinear least squares. Importing scipy's would take longer than a whole fit."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FIRST_DAMPING, _MAX_DAMPING = 1e-2, 1e4
# A step that lowers the cost by less than this fraction is the last.
_TOLERANCE = 3e-4


def minimise(
    residuals_and_jacobian: Callable[[Array], tuple[Array, Array]],
    start: Array,
    lower: Array,
    upper: Array,
    max_steps: int,
    exponent: int = 2,
) -> tuple[Array, Array]:
    """The parameters near `start` whose residuals have the least sum of powers, and the residuals.

    Levenberg-Marquardt, in which a parameter that presses against its bound sits the step out.
    The Jacobian has a row for each parameter. A high `exponent` lowers the largest residual.
    """
    parameters, damping = start, _FIRST_DAMPING
    residuals, jacobian = residuals_and_jacobian(parameters)
    unit = 1.0 if exponent == 2 else max(np.abs(residuals).max(), 1e-9)
    cost = np.sum((residuals / unit) ** exponent)
    for _ in range(max_steps):
        weighted = jacobian * (residuals / unit) ** (exponent - 2) if exponent > 2 else jacobian
        gradient = weighted @ residuals / (exponent - 1)
        free = np.where(gradient > 0, parameters > lower, parameters < upper)
        normal = weighted[free] @ jacobian[free].T
        # The constant keeps a parameter that has no effect from making the matrix singular.
        normal += np.diag(damping * (normal.diagonal() + 1e-3))
        trial = parameters.copy()
        trial[free] -= np.linalg.solve(normal, gradient[free])
        trial = np.clip(trial, lower, upper)
        trial_residuals, trial_jacobian = residuals_and_jacobian(trial)
        improvement = cost - np.sum((trial_residuals / unit) ** exponent)
        if improvement > 0:
            parameters, residuals, jacobian = trial, trial_residuals, trial_jacobian
            cost -= improvement
            if improvement < _TOLERANCE * cost and damping <= _FIRST_DAMPING:
                break
            damping /= 4
        elif (damping := damping * 8) > _MAX_DAMPING:
            break
    return parameters, residuals
