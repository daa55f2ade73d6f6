"""A slow forecaster's covariance, joined with a fast estimate of today's risk."""

from .forecaster import VolatilityBlend

__all__ = ["VolatilityBlend"]
