"""Any model's recursion as an estimator."""

from .estimator import component_for

__all__ = ["component_for"]
