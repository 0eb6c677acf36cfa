"""How good a front is. Every objective is taken to be minimised."""

from mosad._analysis.indicators.measures import Hypervolume, hypervolume, igd, igd_plus

__all__ = ["Hypervolume", "hypervolume", "igd", "igd_plus"]
