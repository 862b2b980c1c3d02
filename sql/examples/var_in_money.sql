-- VaR and ES on a position of one million. They are stored as 100 × log returns.
select
    series,
    side,
    round(1e6 * case side when 'long' then 1 - exp(-var / 100) else exp(var / 100) - 1 end) as var,
    round(1e6 * case side when 'long' then 1 - exp(-es / 100) else exp(es / 100) - 1 end) as es
from latest_forecasts
where is_lead and level = 0.99
order by series, side;
