"""Quality indicators, and scoring fronts by them."""
