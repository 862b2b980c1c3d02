-- The private tables. Times are UTC.
--
-- The large tables have no primary key, which would triple the time of a backfill and add half to the file: the one
-- writer inserts only the keys that are absent. A run's id orders events, so `run_id` tells what was known when.

create table _cevt.runs (
    run_id integer not null,
    command varchar not null,
    as_of date,
    started_at timestamp not null,
    finished_at timestamp,
    status varchar not null,
    new_closes bigint,
    revised_closes bigint,
    new_fits bigint,
    new_forecasts bigint,
    new_backtests bigint,
    new_alerts bigint,
    undelivered bigint,
    errors varchar,
    cevt_version varchar not null
);

-- What the settings named at the last run. The rest is history.
create table _cevt.configured (
    kind varchar not null,  -- series, model or level
    name varchar not null,
    position integer not null
);

-- Prices

create table _cevt.closes (
    series varchar not null,
    date date not null,
    close double not null,
    log_return double,
    source varchar,
    run_id integer not null
);

-- The old close was in force from run `old_run_id` until run `run_id`.
create table _cevt.revisions (
    series varchar not null,
    date date not null,
    old_close double not null,
    new_close double,
    reason varchar not null,
    old_run_id integer not null,
    run_id integer not null
);

create table _cevt.findings (
    series varchar not null,
    date date,
    kind varchar not null,
    detail varchar not null,
    quoted double,
    held boolean not null,
    repeated boolean not null,  -- the source still gave the held quote when it was last read
    run_id integer not null
);

create table _cevt.rulings (
    series varchar not null,
    date date not null,
    quoted double,
    close double,  -- null discards the day
    run_id integer not null
);

-- Forecasts

-- The settings behind each series' forecasts from a model.
create table _cevt.models (
    series varchar not null,
    model varchar not null,
    spec varchar not null,
    "window" integer not null,
    refit varchar not null,
    mean varchar not null,
    tail_fraction double not null,
    tail_threshold double
);

create table _cevt.fits (
    series varchar not null,
    model varchar not null,
    member varchar not null,  -- empty in a model's own row
    fit_date date not null,
    spec varchar,
    status varchar not null,
    detail varchar,
    window_start date,
    n integer,
    loglikelihood double, aic double, bic double,
    mu double, mu_se double, mu_robust_se double,
    phi double, phi_se double, phi_robust_se double,
    omega double, omega_se double, omega_robust_se double,
    alpha double, alpha_se double, alpha_robust_se double,
    gamma double, gamma_se double, gamma_robust_se double,
    beta double, beta_se double, beta_robust_se double,
    delta double, delta_se double, delta_robust_se double,
    rho double, rho_se double, rho_robust_se double,
    psi double, psi_se double, psi_robust_se double,
    d double, d_se double, d_robust_se double,
    nu double, nu_se double, nu_robust_se double,
    skew double, skew_se double, skew_robust_se double,
    long_threshold double, long_exceedances integer,
    long_shape double, long_shape_se double, long_scale double, long_scale_se double,
    short_threshold double, short_exceedances integer,
    short_shape double, short_shape_se double, short_scale double, short_scale_se double,
    ljung_box double, ljung_box_p double,
    ljung_box_squared double, ljung_box_squared_p double,
    arch_lm double, arch_lm_p double,
    jarque_bera double, jarque_bera_p double,
    run_id integer not null
);

create table _cevt.forecasts (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    level double not null,
    as_of date not null,
    var double not null,
    es double not null,
    mean double,
    volatility double,
    fit_date date,
    status varchar not null,
    backfilled boolean not null,
    issued_at timestamp not null,
    run_id integer not null
);

-- A copy of each track's newest row, so that neither a daily run nor a morning query reads the history.
create table _cevt.latest_forecasts as from _cevt.forecasts;

-- What a rebuild took out.
create table _cevt.replaced_forecasts as select *, null::integer as replaced_run_id from _cevt.forecasts;
create table _cevt.replaced_fits as select *, null::integer as replaced_run_id from _cevt.fits;

-- What came of the forecasts. It is the same at every level, and a corrected close changes it.
create table _cevt.outcomes (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    as_of date not null,
    date date not null,
    loss double not null,
    tail_probability double
);

-- Backtests

-- The running tallies let any row be the start of the next. What is plain arithmetic on them is left to the views,
-- since each stored double costs eight bytes a forecast.
create table _cevt.backtests (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    level double not null,
    date date not null,
    n integer not null,
    breach boolean not null,
    breaches integer not null,
    n01 integer not null, n10 integer not null, n11 integer not null,
    shortfall_sum double, violation_sum double, tick_sum double, fz0_sum double, fz0_n integer,
    kupiec_lr double, kupiec_p double, binomial_p double,
    independence_lr double, independence_p double,
    du_escanciano_p double,
    breaches_250 integer,
    kupiec_p_250 double, binomial_p_250 double, christoffersen_p_250 double,
    z2_250 double, du_escanciano_p_250 double,
    zone varchar, multiplier double, es_zone varchar
);

create table _cevt.latest_backtests as from _cevt.backtests;

create table _cevt.monitor (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    date date not null,
    score double not null,
    alarm boolean not null
);

create table _cevt.reviews (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    level double not null,
    date date not null,
    n integer not null,
    breaches integer not null,
    dq_stat double, dq_p double,
    duration_lr double, duration_p double, duration_shape double,
    mcneil_frey_stat double, mcneil_frey_p double
);

create table _cevt.rankings (
    series varchar not null,
    model varchar not null,
    side varchar not null,
    level double not null,
    first_date date,
    date date not null,
    n integer not null,
    breaches integer,
    breach_rate double, breach_rate_rank integer,
    kupiec_p double, christoffersen_p double, passes_tests boolean,
    fz0_loss double, fz0_rank integer, mcs_p double, in_mcs boolean,
    mse double, mae double, mme_u double, mme_o double,
    spa_mse_p double, spa_mae_p double, spa_mme_u_p double, spa_mme_o_p double
);

-- Alerts

create table _cevt.alerts (
    alert_id integer not null,
    rule varchar not null,
    series varchar,
    model varchar,
    side varchar,
    level double,
    subject varchar,  -- tells apart a rule's alerts on one series: a held close's date, a crashed run's id
    severity varchar not null,
    message varchar not null,
    raised_on date not null,
    resolved_on date,
    backfilled boolean not null,
    delivered_at timestamp,
    acknowledged_at timestamp,
    note varchar,
    run_id integer not null
);

-- The last day on which the rules judged a model. Without a row here, its next judging is a backfill.
create table _cevt.judged (
    series varchar not null,
    model varchar not null,
    through date not null
);

-- Notices that some receiver has yet to get.
create table _cevt.outbox (
    notice_id varchar not null,
    alert_id integer,
    kind varchar not null,  -- raised, resolved or summary
    severity varchar,
    series varchar,
    text varchar not null,
    dated date not null,
    urgent boolean not null
);

-- Which of them each receiver has got. A receiver is known by a digest of its address, which is a secret.
create table _cevt.receipts (
    notice_id varchar not null,
    receiver varchar not null
);
