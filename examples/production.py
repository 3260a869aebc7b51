"""Uses a built solver, with nothing but NumPy.

sdegen build examples/landau.py && python -m examples.production
"""

from generated import landau_solver

# From the backward Kolmogorov equation, to 1e-6.
TRUE_ENERGY = {0.5: 0.663079, 1: 0.435207, 20: 0.069529}

result = landau_solver.estimate(list(TRUE_ENERGY), atol=3e-3, seed=1)
for time, mean, error in zip(
    result.times, result.mean["energy"], result.error["energy"], strict=True
):
    print(f"t = {time:<4g} energy = {mean:.4f} ± {error:.4f}   true value {TRUE_ENERGY[time]:.4f}")
