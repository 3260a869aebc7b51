"""Twenty rate units, coupled all to all by a random matrix, which amplifies their noise.

The sums compile to loops over the matrix, and the gain can change from call to call.
"""

import numpy as np
from sympy import Add, Symbol, symbols, tanh

from sdegen import SDE, dt, wiener

UNITS = 20
x, dW, gain = symbols(f"x:{UNITS}"), wiener(f"W:{UNITS}"), Symbol("gain")
coupling = np.random.RandomState(1).normal(size=(UNITS, UNITS)) / np.sqrt(UNITS)
inputs = [
    Add(*(weight * tanh(unit) for weight, unit in zip(row, x, strict=True))) for row in coupling
]

model = SDE(
    {x[i]: (gain * inputs[i] - x[i]) * dt + 0.5 * dW[i] for i in range(UNITS)},
    initial=[0] * UNITS,
    parameters={gain: 1.5},
    observables={"activity": Add(*(unit**2 for unit in x)) / UNITS},
    times=[1, 4],
)
