"""Fits three of Heston's parameters to the prices of calls. It needs SciPy.

python examples/calibration.py
"""

from sympy import Max, sqrt, symbols

from sdegen import SDE, dt, wiener

# By strike, then by maturity. They are Fourier prices at the true parameters.
MATURITIES = [0.5, 1, 2]
QUOTES = {
    80: [20.9135, 22.2837, 24.6806],
    90: [12.3958, 14.4268, 17.6041],
    100: [5.5646, 8.0062, 11.6997],
    110: [1.5185, 3.5556, 7.1403],
    120: [0.2455, 1.2225, 3.9626],
}
TRUE = {"theta": 0.06, "xi": 0.5, "rho": -0.7}
GUESS = {"theta": 0.15, "xi": 0.2, "rho": -0.1}
BOUNDS = [0.001, 0.01, -0.99], [1, 2, 0.99]

S, v, kappa, theta, xi, rho = symbols("S v kappa theta xi rho")
dW1, dW2 = wiener("W1 W2")

model = SDE(
    {S: sqrt(v) * S * dW1, v: kappa * (theta - v) * dt + xi * sqrt(v) * dW2},
    initial={S: 100, v: 0.04},
    parameters={"kappa": 1.5, **GUESS},
    correlation={(dW1, dW2): rho},
    observables={K: Max(S - K, 0) for K in QUOTES},
    times=MATURITIES,
)

if __name__ == "__main__":
    import numpy as np
    from scipy.optimize import least_squares

    import sdegen

    solver = sdegen.build(__file__)

    def misfit(values, searched):
        # The same steps and noise in each call, or finite differences would see only noise.
        result = solver.estimate(reuse=searched, params=dict(zip(GUESS, values, strict=True)))
        return np.concatenate([result.mean[K] - quotes for K, quotes in QUOTES.items()])

    # Steps chosen at a poor guess may not suit the answer. So fit roughly, and search again there.
    params = GUESS
    for atol in (0.1, 0.03):
        searched = solver.estimate(atol=atol, params=params, seed=1)
        start = list(params.values())
        fit = least_squares(misfit, start, bounds=BOUNDS, xtol=5e-3, args=(searched,))
        params = dict(zip(GUESS, fit.x, strict=True))

    for name, value in params.items():
        print(f"{name:<5} = {value:<8.4f} true value {TRUE[name]:<5} guess {GUESS[name]}")
