"""The front so far: its archive, its scales, and the choice of points that stand for it."""
