"""Portfolios that trade return against risk."""
