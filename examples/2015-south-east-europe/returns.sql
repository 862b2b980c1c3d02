-- Table 1: the daily log returns, in percent.
select
    series,
    count(log_return) as n,
    round(avg(log_return), 3) as mean,
    round(max(log_return), 2) as maximum,
    round(min(log_return), 2) as minimum,
    round(stddev(log_return), 2) as deviation,
    round(skewness(log_return), 3) as skewness,
    round(kurtosis(log_return), 3) as excess_kurtosis
from prices
group by series
order by series;
