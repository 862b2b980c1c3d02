-- One row per series, model, side, level and as_of: each forecast as it was issued, and what came of it.
create or replace view forecasts as
select
    series, model, side, level, as_of,
    var, es, mean, volatility,
    fit_date, status, issued_at, backfilled,
    date, loss, loss > var as breach, tail_probability
from _cevt.forecasts
left join _cevt.outcomes using (series, model, side, as_of);
