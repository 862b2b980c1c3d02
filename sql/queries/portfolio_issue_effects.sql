-- Add to the text of each issue in the table `portfolio_issues` what it did to each portfolio's VaR at $level.
with figures as (
    select
        portfolio, model, as_of, currency, var,
        currency || ' ' || if(abs(var) < 100, format('{:.2f}', var), format('{:,}', round(var)::bigint)) as var_text,
        lag(var_text) over (partition by portfolio order by as_of) as previous_text,
        as_of = max(as_of) over (partition by portfolio) as is_newest
    from portfolio_risk where is_lead and horizon = 1 and level = $level
),

reissued as (
    select
        portfolio, model, as_of, replaced_run_id as run_id, var * gross_value / 100 as old_var,
        if(abs(old_var) < 100, format('{:.2f}', old_var), format('{:,}', round(old_var)::bigint)) as old_amount
    from (from _cevt.replaced_forecasts where level = $level) as old
    asof join _cevt.valuations on portfolio = series and date = as_of and old.run_id >= valuations.run_id
),

sentences as (
    select
        issue, portfolio, var,
        if(
            var_text = currency || ' ' || old_amount,
            'stays at ' || var_text,
            'was issued again: ' || var_text || ', not ' || currency || ' ' || old_amount
        ) as effect
    from portfolio_issues join reissued using (portfolio, run_id) join figures using (portfolio, model, as_of)
    union all
    select issue, portfolio, var, 'went from ' || previous_text || ' to ' || var_text
    from portfolio_issues join figures using (portfolio)
    where kind in ('doubtful', 'gap') and as_of = first_as_of
    union all
    select issue, portfolio, var, 'is ' || var_text || ' at the last good close'
    from portfolio_issues join figures using (portfolio)
    where kind in ('stale', 'held') and until is null and is_newest
),

effects as (
    select issue, list(format(' The VaR of {} {}.', portfolio, effect) order by var desc, portfolio) as texts
    from sentences where effect is not null group by issue
)

update _cevt.doubts set detail = detail || array_to_string(list_slice(texts, 1, $most_named), '')
from effects where doubts.rowid = issue
