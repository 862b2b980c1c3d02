-- One forecast as it was issued, with the fit behind it.
select
    as_of, issued_at, var, es, mean, volatility, loss, breach,
    fit_date, fits.status, omega, alpha, gamma, beta, nu, long_threshold, long_shape, long_scale
from forecasts
join fits using (series, model, fit_date)
where series = 'SPX' and model = 'gjr-t-evt' and side = 'long' and level = 0.99 and date = '2008-10-15';
