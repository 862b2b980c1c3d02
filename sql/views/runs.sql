-- One row per run.
create or replace view runs as
select
    run_id, command, as_of, started_at, finished_at, status,
    new_closes, revised_closes, new_fits, new_forecasts, new_backtests, new_alerts, undelivered,
    errors, cevt_version
from _cevt.runs;
