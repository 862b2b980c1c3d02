"""Statistics that judge forecasts: arrays in, arrays out. One that cannot be computed is NaN, never infinite.

Formulas write L for the loss, v for the VaR, s for the ES, I for 1 where L > v, p for the tail probability and a for
the rate of breaches that a level promises, 1 − level. The daily run imports this package, so it keeps to NumPy, pandas
and `scipy.special`.
"""
