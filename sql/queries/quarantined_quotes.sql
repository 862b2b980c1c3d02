-- One row per streak of quarantined quotes that waits for a person's decision.
with findings as (
    select * exclude (detail, quoted) from _cevt.findings where held
    union all by name  -- A published database of format 1 lacks these columns.
    select null::date as run_start, null::date as unit_date, null::double as factor where false
),

quarantined as (
    select *, coalesce(run_start, date) as streak_start
    from data_issues
    join findings using (series, date, kind)
    where status = 'held'
)

select
    series,
    min(date) as first,
    max(date) as last,
    count(*) as count,
    kind,
    first(quoted order by date) as quoted,
    first(detail order by date) as detail,
    arg_max(unit_date, date) as unit_date,
    arg_max(factor, date) as factor
from quarantined
group by series, kind, streak_start
order by series, first, kind
