"""Standard test problems with true values from methods that share no code with sdegen.

The first four models are from Mora, Jimenez and Selva (arXiv:2006.06729).
"""

import math

import sympy as sp

from problems.case import EXAMPLES, Case
from sdegen import SDE, dt, wiener


def _noncommutative() -> SDE:
    x, y = sp.symbols("x y")
    dW1, dW2 = wiener("W1 W2")
    return SDE(
        {
            x: (-0.5 * x + y) * dt + 0.8 * y * dW1,
            y: (-x - 0.5 * y) * dt + (0.6 * x + 0.3 * y) * dW2,
        },
        initial={x: 1, y: 0.5},
        observables={"xx": x**2, "xy": x * y, "yy": y**2},
    )


def _heston(maturity: float, value: float, v0: float, **params: float) -> Case:
    keywords = {"params": params, "initial": {"v": v0}}
    return Case(EXAMPLES / "heston.py", [maturity], {"call": [value]}, keywords)


STANDARD = {
    # Quadrature over the exact lognormal law.
    "linear": Case(EXAMPLES / "linear.py", [0.5, 1, 40], {"energy": [1.953124e-3, 2.79178e-6, 0]}),
    "additive": Case(
        EXAMPLES / "additive.py",
        [0.5, 1, 20],
        {"cube": [math.exp(-(t**3)) * (1 + 3 * t / (t + 1)) for t in (0.5, 1, 20)]},
    ),
    # The backward Kolmogorov equation in log x, on two grids that agree to 1e-6.
    "landau 1": Case(
        EXAMPLES / "landau.py", [0.5, 1, 20], {"energy": [0.663079, 0.435207, 0.069529]}
    ),
    "landau 2": Case(
        EXAMPLES / "landau.py",
        [0.5, 1, 20],
        {"energy": [0.107302, 0.170932, 0.113411]},
        {"params": {"a": 0.1}, "initial": {"x": 0.1}},
    ),
    # 5e6 paths of a separate order 2 code; the uncertainty is about 3 standard errors.
    "duffing": Case(
        EXAMPLES / "duffing.py",
        [1, 2, 5, 10, 20],
        {"q": [0.9594, -1.0526, -1.7208, 0.7407, -1.2929]},
        uncertainty=[0.0006, 0.002, 0.0003, 0.002, 0.0015],
    ),
    # Fourier inversion.
    "heston 1": _heston(
        1, 6.806113, 0.010201, r=0.0319, kappa=6.21, theta=0.019, xi=0.61, rho=-0.7
    ),
    "heston 2": _heston(5, 34.999758, 0.09, r=0.05, kappa=2, theta=0.09, xi=1, rho=-0.3),
    "heston 3": _heston(10, 13.084670, 0.04, r=0, kappa=0.5, theta=0.04, xi=1, rho=-0.9),
    # At a constant rate. The arithmetic call is from Večeř's PDE, on grids that agree to 1e-8.
    "asian": Case(
        EXAMPLES / "asian.py",
        [1],
        {"bond": [math.exp(-0.05)], "arithmetic call": [7.945629], "geometric call": [7.495964]},
        {"params": {"eta": 0}},
    ),
    # The matrix exponential of the second-moment equations.
    "noncommutative": Case(
        _noncommutative(), [1], {"xx": [0.45802861], "xy": [-0.15686802], "yy": [0.26083818]}
    ),
}
