-- Tables 2 to 5: breaches and Christoffersen's test, for the lower tail (long) and the upper (short).
-- The paper's equation 13 leaves the mean out of VaR; breaches_without_mean counts them that way.
with without_mean as (
    select
        series, model, side, level,
        count(*) filter (loss > var + if(side = 'long', mean, -mean)) as breaches_without_mean
    from forecasts
    group by series, model, side, level
)

select
    series,
    side,
    level,
    n as days,
    round(expected_breaches, 1) as expected,
    breaches,
    breaches_without_mean,
    round(christoffersen_lr, 2) as christoffersen_lr,
    round(christoffersen_p, 3) as christoffersen_p
from backtest_status
join without_mean using (series, model, side, level)
order by series, side, level;
