-- Tables 6 and 7 in sum: each model's mean breach rate, and the number of indices on which a test rejects it at 5%.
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
    n as days,
    level,
    model,
    round(100 * avg(breaches / n), 2) as breach_percent,
    count(*) filter (kupiec_p < 0.05) as kupiec_rejects,
    count(*) filter (christoffersen_p < 0.05) as christoffersen_rejects,
    round(avg(fz0_loss), 4) as fz0_loss
from tests
join models using (series, model)
where side = 'long' and refit = '20'
group by days, level, model, position
order by days, level, position;
