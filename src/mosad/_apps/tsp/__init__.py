"""The travelling salesman problem with several costs."""
