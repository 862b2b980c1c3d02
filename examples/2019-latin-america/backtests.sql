-- Tables 5 and 6: mean VaR and ES, the breaches with Kupiec's test, and the losses beyond ES.
-- The paper gives that last count to Kupiec's test too, which a correct ES fails. Du and Escanciano's stands in for it.
with shortfalls as (
    select
        series, model, side, level,
        avg(var) as mean_var,
        avg(es) as mean_es,
        count(*) filter (loss > es) as beyond_es
    from forecasts
    where loss is not null
    group by series, model, side, level
)

select
    series,
    side,
    level,
    model,
    n as days,
    round(mean_var, 2) as mean_var,
    round(expected_breaches, 1) as expected,
    breaches,
    round(kupiec_p, 3) as kupiec_p,
    round(mean_es, 2) as mean_es,
    beyond_es,
    round(du_escanciano_p, 3) as du_escanciano_p
from backtest_status
join shortfalls using (series, model, side, level)
join models using (series, model)
order by series, side, level, position;
