"""A result as a figure or an HTML page."""
