-- One row per series, model, side, level and date: the tests over all scored days so far, and over the last 250.
create or replace view backtests as
select * exclude (newest)
from _cevt.backtest_rows
where not newest;
