-- Tables 5 and 6 in sum: of each model's ten cases (two sides, five levels), those that a test rejects at 5%.
select
    series,
    model,
    count(*) as cases,
    count(*) filter (kupiec_p < 0.05) as kupiec_rejects,
    count(*) filter (du_escanciano_p < 0.05) as du_escanciano_rejects,
    round(avg(fz0_loss), 4) as fz0_loss
from backtest_status
join models using (series, model)
group by series, model, position
order by series, position;
