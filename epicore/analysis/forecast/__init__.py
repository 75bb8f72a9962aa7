"""Forecasts of the coming weeks, and their track record."""
