"""The true means of the examples, by methods that share no code with sdegen.

Each function gives the output times, the means by observable, and their uncertainty.
"""

import functools
import math

import numpy as np
from scipy.integrate import cumulative_trapezoid, quad, trapezoid
from scipy.linalg import expm
from scipy.special import ndtr

from problems.catalogue import CASES
from problems.statistics import heston


def _reference(name):
    case = CASES[name]
    return case.times, case.truth, case.uncertainty


def enzyme():
    from problems.stiff import STIFF  # its true values take seconds

    case = STIFF["free enzyme"]
    return case.times, case.truth, case.uncertainty


def _chain_laws(up, down, start, times):
    """The law at each time of a chain that moves one place up or down at these rates."""
    generator = np.diag(up, 1) + np.diag(down, -1)
    generator -= np.diag(generator.sum(axis=1))
    return np.array([expm(generator * time)[start] for time in times])


def double_well(cells_per_unit=50.5):
    """The Fokker–Planck equation by finite volumes, with a cell's centre at -1 and a face at 0."""
    times, temperature = [1, 5, 20], 0.25
    half = int(3 * cells_per_unit)
    x = (np.arange(-half, half) + 0.5) / cells_per_unit
    potential = (x**2 - 1) ** 2 / 4
    rate, rise = temperature * cells_per_unit**2, np.diff(potential) / (2 * temperature)
    laws = _chain_laws(rate * np.exp(-rise), rate * np.exp(rise), np.argmin(abs(x + 1)), times)
    return times, {"in the right well": laws @ (x > 0), "potential": laws @ potential}, 1e-4


def reaction_network():
    """The master equation, which has the Langevin equation's laws for the first two moments."""
    times, c = [0.1, 0.5, 1, 5], np.arange(81)
    mean = _chain_laws((0.01 * (100 - c) * (80 - c))[:-1], 0.5 * c[1:], 0, times) @ c
    return times, {"A": 100 - mean, "B": 80 - mean, "C": mean}, 1e-3


def drug():
    """Every rate is linear, so the means follow the rate equations."""
    flow = np.array([[-3 / 10, 3 / 2], [3 / 10, -3 / 2 - 0.8]])
    means = np.array([expm(flow) @ [50, 0], expm(6 * flow) @ [50, 0] + expm(2 * flow) @ [40, 0]])
    return [1, 6], {"outside": means[:, 0], "inside": means[:, 1]}


def asian(steps=100, paths=40_000):
    """The rate and log S are jointly Gaussian, which prices the bond and the geometric call.

    The arithmetic call is the geometric one plus their small difference, by Monte Carlo.
    """
    spot, strike, sigma, rate, speed, eta = 100, 100, 0.3, 0.05, 0.5, 0.02

    def response(lag):  # of the integral of r to its noise
        return eta * (1 - np.exp(-speed * lag)) / speed

    lag = (np.arange(10_000) + 0.5) / 10_000
    interest, average = response(lag), (eta * lag - response(lag)) / speed
    bond = math.exp(-rate + np.mean(interest**2) / 2)
    # The mean and variance of the average of log S, with the bond as the unit of account.
    centre = math.log(spot) + (rate - sigma**2 / 2) / 2 - np.mean(interest * average)
    variance = sigma**2 / 3 + np.mean(average**2)
    d2 = (centre - math.log(strike)) / math.sqrt(variance)
    forward = math.exp(centre + variance / 2)
    geometric = bond * (forward * ndtr(d2 + math.sqrt(variance)) - strike * ndtr(d2))

    middles = (np.arange(steps) + 0.5) / steps
    dW1, dW2 = np.random.default_rng(1).normal(0, steps**-0.5, (2, paths, steps))
    ends = np.arange(steps + 1) / steps
    lags = np.maximum(ends - middles[:, None], 0)
    accrued = rate * ends + dW2 @ response(lags)
    log_price = math.log(spot) + accrued - sigma**2 / 2 * ends + sigma * dW1 @ (lags > 0)
    weights = np.r_[0.5, np.ones(steps - 1), 0.5] / steps
    averages = np.exp(log_price) @ weights, np.exp(log_price @ weights)
    payoffs = np.exp(-accrued[:, -1]) * np.maximum(np.array(averages) - strike, 0)
    gap = payoffs[0] - payoffs[1]

    means = {"bond": bond, "arithmetic call": geometric + gap.mean(), "geometric call": geometric}
    uncertainty = dict.fromkeys(means, 1e-8) | {"arithmetic call": 4 * gap.std() / paths**0.5}
    return [1], {name: [mean] for name, mean in means.items()}, uncertainty


def calibration(theta=0.15, xi=0.2, rho=-0.1):
    """Fourier prices by strike, by default at the parameters from which the fit starts."""
    times, fixed = [0.5, 1, 2], {"S": 100, "v": 0.04, "r": 0, "kappa": 1.5}
    price = functools.partial(heston.call, **fixed, theta=theta, xi=xi, rho=rho)
    return times, {K: [price(K=K, time=time) for time in times] for K in range(80, 121, 10)}, 0


def recurrent_network(units=20, paths=10_000, per_unit_time=25):
    """By Heun's scheme, which has weak order 2 under additive noise."""
    weights = 1.5 * np.random.RandomState(1).normal(size=(units, units)).T / math.sqrt(units)
    rng, x, step, means = np.random.default_rng(1), np.zeros((paths, units)), 1 / per_unit_time, []
    for _ in range(4 * per_unit_time):
        slope, kick = np.tanh(x) @ weights - x, 0.5 * math.sqrt(step) * rng.normal(size=x.shape)
        guess = x + step * slope + kick
        x = x + step * (slope + np.tanh(guess) @ weights - guess) / 2 + kick
        means.append((x**2).mean(axis=1))
    ends = np.array([means[per_unit_time - 1], means[-1]])
    return [1, 4], {"activity": ends.mean(axis=1)}, 4 * ends.std(axis=1) / math.sqrt(paths)


def tilted_well(tilt=0.1, temperature=0.2):
    """Boltzmann's law."""

    def weight(x):
        return np.exp(-((x**2 - 1) ** 2 / 4 - tilt * x) / temperature)

    left, right = quad(weight, -5, 0)[0], quad(weight, 0, 5)[0]
    density = weight(np.linspace(-2, 2, 81)) / (left + right)
    return [math.inf], {"in the deep well": [right / (left + right)], "density": [density]}, 0


def oscillator(friction=0.5, temperature=0.1):
    frequencies, lags = np.geomspace(0.1, 4, 41), np.linspace(0, 20, 41)
    spectrum = (
        2 * friction * temperature / abs(1 - frequencies**2 + 1j * friction * frequencies) ** 2
    )
    memory = [temperature * expm(np.array([[0, 1], [-1, -friction]]) * lag)[0, 0] for lag in lags]
    return [math.inf], {"spectrum": [spectrum], "autocovariance": [memory]}, 0


def escape(temperature=0.02):
    """By the double integral of the Boltzmann weights. So long a wait is exponential."""
    places = np.linspace(-2, 0.5, 20_001)
    heights = (places**2 - 1) ** 2 / 4 / temperature
    inner = cumulative_trapezoid(np.exp(-heights), places, initial=0)
    life = trapezoid((np.exp(heights) * inner)[places >= -1], places[places >= -1]) / temperature
    return [math.inf], {"time": [life], "median": [life * math.log(2)]}, 0


TRUE_VALUES = {
    "additive": functools.partial(_reference, "additive"),
    "asian": asian,
    "barrier": functools.partial(_reference, "barriers and lookback"),
    "calibration": calibration,
    "decision": functools.partial(_reference, "decision"),
    "double_well": double_well,
    "duffing": functools.partial(_reference, "duffing"),
    "enzyme": enzyme,
    "escape": escape,
    "gene": functools.partial(_reference, "gene"),
    "greeks": functools.partial(_reference, "heston greeks"),
    "hull_white": functools.partial(_reference, "hull-white"),
    "merton": functools.partial(_reference, "merton"),
    "heston": functools.partial(_reference, "heston 1"),
    "kerr": functools.partial(_reference, "kerr"),
    "landau": functools.partial(_reference, "landau 1"),
    "linear": functools.partial(_reference, "linear"),
    "neuron": functools.partial(_reference, "spike count"),
    "oscillator": oscillator,
    "reaction_network": reaction_network,
    "recurrent_network": recurrent_network,
    "risk": functools.partial(_reference, "value at risk"),
    "tilted_well": tilted_well,
}
