"""Evaluating a design with an external program."""
