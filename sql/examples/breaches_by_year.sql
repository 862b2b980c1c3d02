-- Each model's breaches of the long 99% VaR, year by year. A correct model has about 2.5.
with scored as (
    select series, model, year(date) as year, breach
    from forecasts
    where side = 'long' and level = 0.99 and date is not null
)

pivot scored on model using count_if(breach) group by series, year order by series, year;
