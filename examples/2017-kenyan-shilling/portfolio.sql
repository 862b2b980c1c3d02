-- Tables 4 to 6 again, for the four currencies as one portfolio, with its mean one-day VaR in millions of shillings.
with mean_risk as (
    select portfolio as series, model, level, avg(var) / 1e6 as mean_var
    from portfolio_risk
    where horizon = 1
    group by portfolio, model, level
)

select
    level,
    model,
    n as days,
    round(mean_var, 2) as mean_var,
    breaches,
    round(kupiec_p, 3) as kupiec_p,
    round(christoffersen_p, 3) as christoffersen_p,
    fz0_rank
from model_ranking
join mean_risk using (series, model, level)
order by level, fz0_rank, model;
