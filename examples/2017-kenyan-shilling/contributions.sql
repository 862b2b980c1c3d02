-- The portfolio on its last day, in millions of shillings: each currency's contribution at 99%, and its standalone VaR.
select
    as_of,
    series,
    round(var / 1e6, 2) as var,
    round(es / 1e6, 2) as es,
    round(standalone_var / 1e6, 2) as standalone_var
from contributions
where level = 0.99
qualify as_of = max(as_of) over ()
order by var desc;
