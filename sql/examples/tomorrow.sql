-- Tomorrow's 99% VaR and ES from the lead model, with the verdict of its backtests.
select series, side, as_of, round(var, 2) as var, round(es, 2) as es, zone, verdict
from latest_forecasts
left join backtest_status using (series, model, side, level)
where latest_forecasts.is_lead and level = 0.99
order by series, side;
