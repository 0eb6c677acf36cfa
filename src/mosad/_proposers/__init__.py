"""The methods that work beside the population. Each is a `Method`; see base.py."""
