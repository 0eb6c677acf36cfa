"""Evaluating side by side: worker processes, executors and Dask."""
