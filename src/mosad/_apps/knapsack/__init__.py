"""The knapsack problem with several profits."""
