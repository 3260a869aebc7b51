"""Observables that are formulas of means, quantiles and sensitivities."""
