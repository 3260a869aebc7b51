"""Ordinary problems that are kept out of the solver's tuning, to check its coverage and speed.

No true value comes from sampling, and each is good to far less than a twentieth of its tolerance.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from scipy.linalg import expm
from scipy.special import chndtr, ndtr
from sympy import stats

from problems.case import Case
from problems.methods.kolmogorov import above, expectation
from sdegen import SDE, dt, t, wiener

x, y, z = sp.symbols("x y z")
dW1, dW2, dW3, dW4 = wiener("W1 W2 W3 W4")

ArrayMap = Callable[[np.ndarray], np.ndarray]


def _evolve(derivative: ArrayMap, start: np.ndarray, span: float) -> np.ndarray:
    """Solve a linear, homogeneous equation for an array of moments."""
    units = np.eye(start.size).reshape(-1, *start.shape)
    matrix = np.column_stack([derivative(unit).ravel() for unit in units])
    return (expm(span * matrix) @ start.ravel()).reshape(start.shape)


def _second_moments(
    drift: np.ndarray, noise: np.ndarray, start: np.ndarray, span: float
) -> np.ndarray:
    """E u uᵀ for du = drift u dt + noise u dW. A last component of 1 carries constant terms."""
    return _evolve(lambda m: drift @ m + m @ drift.T + noise @ m @ noise.T, start, span)


def _probability_above(
    drift: sp.Expr, noise: sp.Expr, start: float, level: float, horizon: float, reach: float
) -> float:
    """P(x > level) by the backward Kolmogorov equation, with paths stopped at ±reach."""
    grid = np.linspace(-reach, reach, round(2 * reach / 0.005) + 1)
    return expectation(drift, noise**2, grid, above(grid, level), start, horizon)


def _far_call() -> Case:
    """A CEV call that pays on about one path in 70. The price is a noncentral χ² formula."""
    rate, sigma, power, spot, strike, maturity = 0.03, 1.0, 0.75, 100, 190, 1
    model = SDE(
        {x: rate * x * dt + sigma * x**power * dW1},
        initial={x: spot},
        observables={"call": sp.exp(-rate * t) * sp.Max(x - strike, 0)},
    )
    gap = 1 - power
    clock = sigma**2 * -math.expm1(-2 * rate * gap * maturity) / (2 * rate * gap)
    cash = strike * math.exp(-rate * maturity)
    low, high = (value ** (2 * gap) / (gap**2 * clock) for value in (spot, cash))
    call = spot * (1 - chndtr(high, 1 / gap + 2, low)) - cash * chndtr(low, 1 / gap, high)
    return Case(model, [maturity], {"call": [float(call)]})


def _rare_event() -> Case:
    """A probability near 0.002, in the power-law tail of a Pearson diffusion."""
    drift, noise, level, horizon = -x, 0.6 * sp.sqrt(1 + x**2), 1.65, 2
    model = SDE({x: drift * dt + noise * dW1}, initial={x: 0}, observables={"above": x > level})
    truth = _probability_above(drift, noise, 0, level, horizon, reach=15)
    return Case(model, [horizon], {"above": [truth]})


def _asset_or_nothing() -> Case:
    """A large jump in the payoff, under a correlated Vasicek rate. The forward is lognormal."""
    sigma, speed, level, eta, rho = 0.25, 0.8, 0.05, 0.03, -0.4
    spot, rate, strike, maturity = 100, 0.02, 110, 2
    model = SDE(
        {x: y * x * dt + sigma * x * dW1, y: speed * (level - y) * dt + eta * dW2, z: y * dt},
        initial={x: spot, y: rate, z: 0},
        correlation={(dW1, dW2): rho},
        observables={"digital": sp.Piecewise((sp.exp(-z) * x, x > strike), (0, True))},
    )
    duration = -math.expm1(-speed * maturity) / speed
    covariance = eta * (maturity - duration) / speed  # of z with the rate's Wiener process
    z_variance = (eta / speed) ** 2 * (maturity - duration - speed * duration**2 / 2)
    bond = math.exp(z_variance / 2 - level * maturity - (rate - level) * duration)
    spread = math.sqrt(sigma**2 * maturity + 2 * rho * sigma * covariance + z_variance)
    digital = spot * ndtr(math.log(spot / (strike * bond)) / spread + spread / 2)
    return Case(model, [maturity], {"digital": [float(digital)]})


def _double_well() -> Case:
    """Neighbouring paths part at the barrier, and the observable jumps there."""
    drift, noise, start, horizon = x - x**3, sp.Float(0.7), -1, 5
    model = SDE({x: drift * dt + noise * dW1}, initial={x: start}, observables={"right": x > 0})
    truth = _probability_above(drift, noise, start, 0, horizon, reach=4)
    return Case(model, [horizon], {"right": [truth]})


def _lorenz() -> Case:
    """Chaos over 18 Lyapunov times. Negating x and y changes neither the law nor its start.

    The steps share that symmetry, so this tests the cost and the sampling error, but not the bias.
    """
    model = SDE(
        {
            x: 10 * (y - x) * dt + dW1,
            y: (x * (28 - z) - y) * dt + dW2,
            z: (x * y - 8 * z / 3) * dt + dW3,
        },
        initial={x: stats.Normal("X", 0, 5), y: stats.Normal("Y", 0, 5), z: 25},
        observables={"x": x},
    )
    return Case(model, [20], {"x": [0]})


def _basket() -> Case:
    """A call on the geometric mean of five correlated assets, which is lognormal."""
    rate, strike, maturity = 0.04, 100, 2
    spots = np.array([90.0, 95, 100, 105, 110])
    sigmas = np.array([0.2, 0.45, 0.3, 0.25, 0.4])
    correlation = 0.2 + 0.8 * 0.5 ** abs(np.subtract.outer(range(5), range(5)))
    assets = sp.symbols("S1:6")
    average = sp.exp(sum(map(sp.log, assets)) / 5)
    model = SDE.from_matrices(
        assets,
        [rate * asset for asset in assets],
        sp.diag(*(sigmas * assets)),
        initial=spots.tolist(),
        correlation=correlation,
        observables={"call": sp.exp(-rate * t) * sp.Max(average - strike, 0)},
    )
    centre = np.mean(np.log(spots / strike) + (rate - sigmas**2 / 2) * maturity)
    spread = math.sqrt(sigmas @ correlation @ sigmas * maturity) / 5
    call = math.exp(centre + spread**2 / 2) * ndtr(centre / spread + spread) - ndtr(centre / spread)
    return Case(model, [maturity], {"call": [float(strike * math.exp(-rate * maturity) * call)]})


def _cir_bond() -> Case:
    """A smooth function of a time integral. The rate only just meets the Feller condition."""
    speed, level, sigma, start = 0.4, 0.06, 0.2, 0.03
    model = SDE(
        {x: speed * (level - x) * dt + sigma * sp.sqrt(x) * dW1, y: x * dt},
        initial={x: start, y: 0},
        observables={"bond": sp.exp(-y)},
    )
    root = math.sqrt(speed**2 + 2 * sigma**2)

    def bond(s: float) -> float:
        divisor = (root + speed) * math.expm1(root * s) + 2 * root
        base = 2 * root * math.exp((root + speed) * s / 2) / divisor
        duration = 2 * math.expm1(root * s) / divisor
        return base ** (2 * speed * level / sigma**2) * math.exp(-duration * start)

    times = [2, 5, 10]
    return Case(model, times, {"bond": [bond(s) for s in times]})


def _jacobi() -> Case:
    """Paths touch the upper bound and come back. Each moment depends only on the one below."""
    speed, level, sigma, start = 1.5, 0.75, 1.0, 0.2
    model = SDE(
        {x: speed * (level - x) * dt + sigma * sp.sqrt(x * (1 - x)) * dW1},
        initial={x: start},
        observables={"x": x, "fourth": x**4},
    )
    n = np.arange(5)
    pairs = sigma**2 * n * (n - 1) / 2
    generator = np.diag((n * speed * level + pairs)[1:], -1) - np.diag(n * speed + pairs)
    times = [0.5, 2]
    moments = np.array([expm(s * generator) @ start**n for s in times])
    return Case(model, times, {"x": moments[:, 1].tolist(), "fourth": moments[:, 4].tolist()})


def _reaction_network() -> Case:
    """x ⇌ y → z → x. Each reaction's noise moves two species, and their total is conserved.

    Every count stays over ten standard deviations above 0, so clipping does not matter.
    """
    species, counts = [x, y, z], np.array([600, 200, 200])
    total = int(counts.sum())
    reactions = [(0, 1, 2.0), (1, 0, 1.0), (1, 2, 0.7), (2, 0, 0.9)]  # source, product, rate
    equations = dict.fromkeys(species, 0)
    for (source, product, rate), noise in zip(reactions, (dW1, dW2, dW3, dW4), strict=True):
        flux = rate * species[source] * dt + sp.sqrt(rate * species[source]) * noise
        equations[species[source]] -= flux
        equations[species[product]] += flux
    # Centred near the steady state, so that the product feels the covariance.
    observables = {"x": x, "z": z, "product": (x - 320) * (y - 380) / 50}
    model = SDE(equations, initial=counts.tolist(), observables=observables)

    def derivative(second: np.ndarray) -> np.ndarray:
        change = np.zeros((3, 3))
        for source, product, rate in reactions:
            jump = np.eye(3)[product] - np.eye(3)[source]
            row = rate * second[source]
            # By conservation, a row of second moments sums to the total times a mean.
            change += np.outer(jump, row) + np.outer(row, jump)
            change += np.outer(jump, jump) * row.sum() / total
        return change

    times = [0.5, 3]
    second = np.array([_evolve(derivative, np.outer(counts, counts), s) for s in times])
    mean_x, mean_y, mean_z = second.sum(axis=2).T / total
    centred = (second[:, 0, 1] - 380 * mean_x - 320 * mean_y + 320 * 380) / 50
    truth = {"x": mean_x.tolist(), "z": mean_z.tolist(), "product": centred.tolist()}
    return Case(model, times, truth)


def _levy_area() -> Case:
    """z is the Lévy area, which the increments do not fix. Lévy's formula gives both means."""
    model = SDE(
        {x: dW1, y: dW2, z: (x * dW2 - y * dW1) / 2},
        initial={x: 0, y: 0, z: 0},
        observables={"wave": sp.cos(2 * z), "near": sp.cos(2 * z) * sp.exp(-(x**2 + y**2) / 4)},
    )
    times = [1, 2]
    truth = {
        "wave": [1 / math.cosh(s) for s in times],
        "near": [1 / (math.cosh(s) + math.sinh(s) / 2) for s in times],
    }
    return Case(model, times, truth)


def _random_oscillator() -> Case:
    """A hundred output times. The start holds the variance at first, and the noise does later."""
    model = SDE(
        {x: y * dt, y: (-4 * x - 0.4 * y) * dt + 0.8 * dW1},
        initial={x: stats.Normal("X", 1, 0.5), y: stats.Uniform("Y", -1, 2)},
        observables={"x": x, "square": x**2},
    )
    drift = np.array([[0, 1, 0], [-4, -0.4, 0], [0, 0, 0]])
    noise = np.array([[0, 0, 0], [0, 0, 0.8], [0, 0, 0]])
    mean = np.array([1, 0.5, 1])
    start = np.outer(mean, mean) + np.diag([0.5**2, 3**2 / 12, 0])
    times = [k / 10 for k in range(1, 101)]
    second = np.array([_second_moments(drift, noise, start, s) for s in times])
    return Case(model, times, {"x": second[:, 0, 2].tolist(), "square": second[:, 0, 0].tolist()})


def _square_wave() -> Case:
    """A periodic switch turns on a force and a multiplicative noise, between the output times."""
    period, width = 1.3, 0.45
    on = sp.Piecewise((1, sp.Mod(t, period) < width), (0, True))
    model = SDE(
        {x: (4 * on - 1.5 * x) * dt + (0.3 + 0.6 * on * x) * dW1},
        initial={x: 0},
        observables={"x": x, "square": x**2},
    )

    def moments(s: float) -> np.ndarray:
        switches = [k * period + lag for k in range(math.ceil(s / period)) for lag in (0, width)]
        edges = [edge for edge in switches if edge < s] + [s]
        second = np.diag([0.0, 1.0])
        for (begin, end), state in zip(itertools.pairwise(edges), itertools.cycle((1, 0))):
            drift = np.array([[-1.5, 4 * state], [0, 0]])
            noise = np.array([[0.6 * state, 0.3], [0, 0]])
            second = _second_moments(drift, noise, second, end - begin)
        return second

    times = [1, 3, 6]
    second = np.array([moments(s) for s in times])
    return Case(model, times, {"x": second[:, 0, 1].tolist(), "square": second[:, 0, 0].tolist()})


HELD_OUT: dict[str, Case] = {
    "far call": _far_call(),
    "rare event": _rare_event(),
    "asset-or-nothing": _asset_or_nothing(),
    "double well": _double_well(),
    "lorenz": _lorenz(),
    "basket": _basket(),
    "cir bond": _cir_bond(),
    "jacobi": _jacobi(),
    "reaction network": _reaction_network(),
    "levy area": _levy_area(),
    "random oscillator": _random_oscillator(),
    "square wave": _square_wave(),
}

# At each, plain sampling with no bias needs 2e5 to 5e5 paths for 99% on the noisiest mean.
# Lorenz, whose paths are long, needs a ninth of that.
TOLERANCES: dict[str, float] = {
    "far call": 0.015,
    "rare event": 2e-4,
    "asset-or-nothing": 0.3,
    "double well": 2e-3,
    "lorenz": 0.12,
    "basket": 0.1,
    "cir bond": 7e-4,
    "jacobi": 1.5e-3,
    "reaction network": 0.1,
    "levy area": 3e-3,
    "random oscillator": 5e-3,
    "square wave": 8e-3,
}
