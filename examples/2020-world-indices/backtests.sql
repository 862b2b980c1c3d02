-- Tables 6 and 7: the breach rates and coverage tests of a long position, over all 1000 days and over the last 500.
with last_500 as (
    select *
    from forecasts
    where loss is not null
    qualify row_number() over (partition by series, model, side, level order by date desc) <= 500
),

tests as (
    from backtest_between('2006-01-01', '2020-07-31')
    union all
    from backtest_between('2006-01-01', '2020-07-31', source := 'last_500')
)

select
    series,
    n as days,
    level,
    model,
    round(100 * breaches / n, 1) as breach_percent,
    round(kupiec_p, 3) as kupiec_p,
    round(christoffersen_lr, 3) as christoffersen_lr,
    round(christoffersen_p, 3) as christoffersen_p
from tests
join models using (series, model)
where side = 'long' and refit = '20'
order by days, level, series, position;
