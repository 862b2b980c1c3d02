-- Tables 2 and 3: each model's AIC per return on the first window, and the model that AIC and BIC choose.
with first_fits as (
    select series, model, aic / n as aic, bic / n as bic
    from fits
    where model not like '%-evt'
    qualify fit_date = min(fit_date) over (partition by series, model)
),

choices as (
    select series, arg_min(model, aic) as by_aic, arg_min(model, bic) as by_bic
    from first_fits
    group by series
),

aic_by_model as (
    pivot first_fits
    on model in (
        'garch-t',
        'garch-skewt', 'egarch-skewt', 'gjr-skewt', 'cgarch-skewt', 'aparch-skewt',
        'garch-ged', 'egarch-ged', 'gjr-ged', 'cgarch-ged', 'aparch-ged'
    )
    using round(first(aic), 3)
    group by series
)

select aic_by_model.*, by_aic, by_bic
from aic_by_model
join choices using (series)
join series using (series)
order by position;
