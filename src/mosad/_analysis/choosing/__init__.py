"""Choosing one design from a front."""
