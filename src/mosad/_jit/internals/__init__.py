"""All that mosad uses of Numba's private parts, which any release of Numba may change.

`pyproject.toml` therefore caps Numba. Run the tests before raising the cap.
"""
