-- Tables 4 and 5: EGARCH with skewed t innovations on the first window, and the Pareto tail of its residual losses.
-- The paper fits losses, not returns, and writes the skew as Fernández and Steel do. These columns are in its terms:
-- sign_effect is its alpha, and size_effect its gamma.
with first_fits as (
    select *
    from fits
    where model = 'egarch-skewt-evt'
    qualify fit_date = min(fit_date) over (partition by series)
)

select
    series,
    window_start,
    fit_date,
    round(loglikelihood, 2) as loglikelihood,
    round(phi, 4) as phi,
    round(-gamma, 4) as sign_effect,
    round(alpha, 4) as size_effect,
    round(beta, 4) as beta,
    round(sqrt((1 - skew) / (1 + skew)), 4) as skew,
    round(nu, 2) as nu,
    round(long_threshold, 4) as threshold,
    long_exceedances as exceedances,
    round(long_shape, 4) as shape,
    round(long_shape_se, 4) as shape_se,
    round(long_scale, 4) as scale,
    round(long_scale_se, 4) as scale_se
from first_fits
join series using (series)
order by position;
