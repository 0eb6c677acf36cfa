"""Choosing designs with models of the objectives and constraints, when evaluations are costly."""
