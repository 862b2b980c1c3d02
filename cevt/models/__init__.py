"""Volatility, innovations, tails and the forecasts made of them: arrays in, arrays out."""
