"""All that mosad uses of Numba beyond its decorators.

`pipeline` and `dispatchers` use its private parts, and are optional: see `backend`. The others use
its low-level interface for extensions, which changes seldom.
"""
