-- How each model fared from September to December 2008.
select series, model, n, breaches, round(kupiec_p, 3) as kupiec_p, round(fz0_loss, 3) as fz0_loss
from backtest_between('2008-09-01', '2008-12-31')
where side = 'long' and level = 0.99
order by series, fz0_loss;
