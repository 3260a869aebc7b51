"""Statistics and sensitivities. Each is an observable, with a tolerance and an error."""

from sdegen.model.statistics import covariance, mean, quantile, sensitivity, std, variance

__all__ = ["covariance", "mean", "quantile", "sensitivity", "std", "variance"]
