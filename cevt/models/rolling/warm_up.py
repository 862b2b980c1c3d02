"""Compile ahead of time, so that worker processes find the machine code ready."""

from collections.abc import Iterable

from cevt.models.compiled.kernels import Kernel
from cevt.models.estimation.diagnostics import statistics
from cevt.models.estimation.fallbacks import and_simpler
from cevt.models.estimation.likelihood import loglikelihood
from cevt.models.estimation.optimiser import maximise
from cevt.models.estimation.process import process
from cevt.models.estimation.standard_errors import find_errors
from cevt.models.rolling.baselines import sorted_windows
from cevt.models.rolling.calibration import follow_breaches
from cevt.models.rolling.forecasts import scale_days
from cevt.models.rolling.guards import judge_days
from cevt.models.rolling.history import moving_moments
from cevt.models.tails.empirical import shares_above
from cevt.models.tails.pareto import fit_pareto, pareto_errors, pareto_risk, pareto_shares
from cevt.models.tails.weighted import weighted_risk
from cevt.models.volatility.paths import run_paths
from cevt.specs import Model, members, split, uses_ranges


def is_compiled(models: Iterable[Model]) -> bool:
    return all(kernel.is_compiled() for kernel in _kernels(models))


def compile_models(models: Iterable[Model]) -> None:
    """Compile whatever the models and their fallbacks need and this installation lacks."""
    for kernel in _kernels(models):
        kernel.compile()


def _kernels(models: Iterable[Model]) -> list[Kernel]:
    needed = [moving_moments, sorted_windows, judge_days, scale_days, shares_above]
    for model in models:
        for part in members(model).values():
            spec, quantiles = split(part.spec)
            if quantiles == "evt":
                needed += [fit_pareto, pareto_errors, pareto_risk, pareto_shares]
            if uses_ranges(part):
                needed.append(follow_breaches)
            if spec:
                needed += [loglikelihood, maximise, statistics, find_errors, run_paths, weighted_risk]
                for simpler in and_simpler(process(spec, part.mean)):
                    needed += filter(None, (*simpler.kernels, simpler.volatility.advance, simpler.volatility.origin))
    return list(dict.fromkeys(needed))
