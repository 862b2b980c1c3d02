"""Volatility models. Each is a module that defines `VOLATILITY`, and is named in `cevt.specs.VOLATILITIES`."""
