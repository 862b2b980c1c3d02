-- Table of the portfolio's last day, which the paper does not have.
-- It gives each currency's contribution at 99% and its standalone VaR, in millions of shillings.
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
