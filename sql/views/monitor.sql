-- One row per series, model, side and date: the sequential detector on tail probabilities.
create or replace view monitor as
select series, model, side, date, score, alarm
from _cevt.monitor;
