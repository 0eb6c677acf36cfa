"""The search loop: proposing designs, evaluating them, stopping and showing progress."""
