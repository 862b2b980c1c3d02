-- One row per series, model, side and level that has forecasts.
create or replace view tracks as
select
    series, model, side, level,
    series in (select name from _cevt.configured where kind = 'series')
        and model in (select name from _cevt.configured where kind = 'model')
        and level in (select try_cast(name as double) from _cevt.configured where kind = 'level') as active,
    model in (select name from _cevt.configured where kind = 'model' and position = 1) as is_lead
from _cevt.latest_forecasts;
