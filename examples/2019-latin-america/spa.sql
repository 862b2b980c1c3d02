-- Table 3: the p-values of Hansen's SPA test under four losses. A small one says that another model is better.
-- Volatility depends on neither side nor level, so one of each will do.
select
    series,
    model,
    round(spa_mse_p, 3) as mse,
    round(spa_mae_p, 3) as mae,
    round(spa_mme_u_p, 3) as mme_u,
    round(spa_mme_o_p, 3) as mme_o
from model_ranking
join models using (series, model)
where side = 'long' and level = 0.99
order by series, position;
