"""What the code offers now, in the form of offer.json."""

import argparse
import inspect
import json
import re
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from importlib import import_module
from importlib.resources import files
from io import StringIO
from pkgutil import resolve_name
from shlex import split
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd

import cevt
from cevt.alerts.rules import RULES
from cevt.cli import main
from cevt.cli.arguments import parser
from cevt.config import Section, Settings
from cevt.config.kinds import KINDS
from cevt.specs import SPECS
from tests.promises import REQUIRED
from tests.promises.extras import survey_extras
from tests.support.desk import Desk, sp500, sp500_bars

CLOSES = sp500("2005", "2008")
QUERY = "'select * from prices'"

# What is typed, in this order, at a desk whose close of 1 March 2007 is held. After a `#` is how things then stand.
SESSION = f"""
    --version
    --help
    explode
    run --explode
    run --as-of yesterday
    run --direct --config missing.toml
    run --direct --config misspelt.toml
    query {QUERY}  # before the first run
    run --direct --as-of 2007-03-01
    status --check  # with no critical alert
    prices
    prices accept NOWHERE 2007-03-01
    prices discard SPX 2007-03-01
    run --direct
    status
    status --check  # with a critical alert
    status --model nothing
    query {QUERY}
    query 'select nothing'
    query 'delete from prices'
    query {QUERY} --format yaml
    report
    alerts
    alerts ack 1
    alerts ack 9999
    alerts note NOWHERE 2008-10-15 why
    health  # with stale data
    prices confirm SPX 2007-02-27
    prices rescale NOWHERE 2007-03-01 100
    prices holiday NOWHERE 2007-03-01
    positions NOWHERE
    validate missing.csv --level 0.99
    rename NOWHERE ELSEWHERE
    whatif NOWHERE SPX=1
    rebuild --model nothing
    rebuild --model hs --from 2008-12-01
    run --direct --config changed-window.toml
    run --direct --config one-series-fails.toml
    init  # where there are settings
    init --config new.toml
    init --config other.toml --preset nowhere
"""


def survey_declarations():
    """Return the parts of the offer that can be read without a run."""
    return {
        "commands": dict(_commands(parser())),
        "settings": dict(_sections(Settings, "top")) | dict(_rules()),
        "models": {"choices": list(SPECS)},
        "kinds of instrument": {"choices": list(KINDS)},
        "presets": {"choices": sorted(file.name for file in files("cevt.cli").joinpath("presets").iterdir())},
    }


def survey(folder):
    """Return the whole offer. This takes a desk in the folder through a long session of commands."""
    closes = CLOSES.mask(CLOSES.index == "2007-03-01", CLOSES * 100)
    desk = Desk(folder, {"SPX": closes}, models=["normal", "hs"], levels=[0.99])
    statuses = _exit_statuses(desk)
    declared = survey_declarations()
    return {
        "functions": _functions(desk),
        "commands": declared.pop("commands"),
        "exit statuses": statuses,
        **declared,
        **_views_and_macros(desk),
        "flows": dict(_flows()),
        **survey_extras(desk),
    }


def _default(value, required=False):
    """As text, so that a longer list is another default and not an addition."""
    return {"default": REQUIRED if required else json.dumps(value, default=str).replace('"', "'")}


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD],
        "arguments": {each.name: _default(each.default, each.default is each.empty) for each in parameters},
    }


def _functions(desk):
    returns = 100 * np.log(CLOSES).diff().dropna()
    rows = cevt.roll(CLOSES, "hs", window=250, levels=0.99).query("side == 'long'").dropna(subset="loss")
    calls = {
        "cevt.backtest": (rows["loss"], rows["var"], 0.99, rows["es"], rows["tail_probability"]),
        "cevt.backtest_horizon": (rows["loss"], rows["var"], 10),
        "cevt.config.load_settings": (desk.config,),
        "cevt.conventions.log_returns": (CLOSES,),
        "cevt.monitor": (rows["tail_probability"],),
        "cevt.monitor_range": (sp500_bars()["2005":"2008"], rows.set_index("date")["var"], 0.99),
        "cevt.monitor_var": (rows["loss"], rows["var"]),
        "cevt.read_prices": (desk.file_of("SPX"),),
        "cevt.roll": (CLOSES, "gjr-t-evt"),
        "cevt.roll_portfolio": (CLOSES.to_frame("SPX"), "hs"),
        **{f"cevt.{name}": (returns,) for name in ("describe", "fit", "fit_tail", "hill", "mean_excess")},
    }
    found = {}
    for name in sorted({*calls, *(f"cevt.{name}" for name in cevt.__all__)}):
        each = resolve_name(name)
        if inspect.isclass(each):
            found[name] = {"bases": [base.__name__ for base in each.__mro__[1:-1]]}
        else:
            call = partial(each, values={"SPX": 1e6}) if name == "cevt.roll_portfolio" else each
            found[name] = _signature(each) | ({"result": _result(call(*calls[name]))} if name in calls else {})
    return found


def _result(value, outer=True):
    if isinstance(value, pd.DataFrame):
        kinds = value.dtypes.astype(str).str.partition("[")[0]
        return {"index": _index(value), "columns": [f"{name} {kind}" for name, kind in kinds.items()]}
    if isinstance(value, pd.Series):
        labels = {"labels": list(value.index)} if value.index.inferred_type == "string" else {}
        return {"index": _index(value), "name": str(value.name), **labels}
    if inspect.ismethod(value):
        return _signature(value)
    if not outer:
        return {}
    inherited = dir(Section) if isinstance(value, Section) else ()
    names = [name for name in dir(value) if not name.startswith("_") and name not in inherited]
    parts = {name: _result(getattr(value, name), outer=False) for name in names}
    return {"attributes": names} | {f".{name}": part for name, part in parts.items() if part}


def _index(frame):
    return frame.index.inferred_type


def _commands(command):
    actions = [each for each in command._actions if not isinstance(each, argparse._SubParsersAction)]
    arguments = {}
    for each in actions:
        default = command.get_default(each.dest) or each.default
        about = _default(None if default == argparse.SUPPRESS else default, each.required)
        about["takes"] = {0: "nothing", None: "one", "?": "one or none"}.get(each.nargs, "several")
        about |= {"repeats": True} if isinstance(each, argparse._AppendAction) else {}
        about |= {"choices": list(each.choices)} if each.choices else {}
        arguments |= dict.fromkeys(each.option_strings or [each.dest], about)
    common = () if command.prog == "cevt" else ("-h", "--help", "--config", "-q", "--quiet", "-v", "--verbose")
    yield (
        command.prog,
        {
            "positional": [each.dest for each in actions if not each.option_strings],
            "common flags": " ".join(flag for flag in common if flag in arguments),
            "arguments": {name: about for name, about in arguments.items() if name not in common},
        },
    )
    for group in set(command._actions) - set(actions):
        for inner in group.choices.values():
            yield from _commands(inner)


def _exit_statuses(desk):
    settings = desk.config.read_text("utf-8")
    variants = {
        "misspelt": settings.replace("window", "widnow"),
        "changed-window": settings.replace("window = 250", "window = 300"),
        "one-series-fails": settings.replace("series = [", 'series = [{name = "LOST", file = "lost.csv"}, '),
    }
    for name, text in variants.items():
        (desk.folder / f"{name}.toml").write_text(text, "utf-8")
    statuses = {}
    with chdir(desk.folder), redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        for line in map(str.strip, SESSION.strip().splitlines()):
            try:
                statuses[f"cevt {line}"] = main(split(line, comments=True))
            except SystemExit as stop:
                statuses[f"cevt {line}"] = stop.code
    return statuses


def _within(annotation):
    yield annotation
    for each in get_args(annotation):
        yield from _within(each)


def _sections(section, place):
    keys, inner = {}, []
    for key, field in section.model_fields.items():
        default = field.get_default(call_default_factory=True)
        keys[key] = _default({} if isinstance(default, Section) else default, field.is_required())
        for kind in _within(field.annotation):
            if get_origin(kind) is Literal:
                keys[key].setdefault("choices", []).extend(get_args(kind))
            elif inspect.isclass(kind) and issubclass(kind, Section):
                inner += _sections(kind, f"{place}.{key}".removeprefix("top."))
    return [(place, keys), *inner]


def _rules():
    for name, rule in RULES.items():
        yield from _sections(rule, f"alerts.rules.{name}")


def _views_and_macros(desk):
    def columns(source):
        described = desk.rows(f"describe from {source}")
        return [f"{name} {re.sub(r'ENUM.*', 'ENUM', kind)}" for name, kind, *_ in described]

    own = "where database_name = 'cevt' and schema_name = 'main' and not internal order by all"
    macros = desk.rows(f"select function_name, parameters from duckdb_functions() {own}")
    macros = {name: {"positional": parameters} for name, parameters in macros}
    macros["backtest_between"]["columns"] = columns("backtest_between('2008-01-01', '2008-12-31')")
    return {
        "views": {name: columns(name) for (name,) in desk.rows(f"select view_name from duckdb_views() {own}")},
        "macros": macros,
    }


def _flows():
    from prefect import Flow

    for module in ("cevt.flows.daily", "cevt.flows.steps"):
        for name, each in vars(import_module(module)).items():
            if isinstance(each, Flow) and each.fn.__module__ == module:
                yield f"{module}.{name}", {"name": each.name, **_signature(each.fn)}
