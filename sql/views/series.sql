-- One row per series that has closes or is in the settings.
create or replace view series as
with spans as (
    select series, count(*) as closes, min(date) as first_date, max(date) as last_date, arg_max(close, date) as close
    from _cevt.closes
    group by series
),

listed as (
    select name as series, position from _cevt.configured where kind = 'series'
)

select
    series,
    position is not null as active,
    position,
    coalesce(closes, 0) as closes,
    first_date,
    last_date,
    close as last_close
from spans
full join listed using (series);
