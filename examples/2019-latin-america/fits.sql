-- Tables 2 and 4: the estimates on the first window, 1992 to 2009, with the Pareto tails of the residuals.
-- The paper's positive residuals are the short side, and its negative ones the long.
with first_fits as (
    select *
    from fits
    qualify fit_date = min(fit_date) over (partition by series, model)
)

select
    series,
    model,
    status,
    round(loglikelihood, 1) as loglikelihood,
    round(columns(['mu', 'phi', 'alpha', 'beta', 'rho', 'delta', 'gamma', 'psi']), 4),
    round(columns('^(short|long)_(threshold|scale|shape)$'), 3)
from first_fits
join models using (series, model)
order by series, position;
