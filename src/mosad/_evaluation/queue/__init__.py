"""Evaluating a program as batch jobs, which outlive the process that submitted them."""
