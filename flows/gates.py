"""What every flow is made of: stages, and the gates that follow them."""

import functools
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, ParamSpec, TypeVar

from prefect import task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from blocksynth.errors import GateFailed
from blocksynth.expectations.gate import judge
from blocksynth.expectations.observations import Observations
from blocksynth.flows.progress import warn
from blocksynth.warehouse.published.runs import CheckResult

P = ParamSpec("P")
R = TypeVar("R")


def stage_task(name: str, run_name: str | None = None) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function a Prefect task that is never cached, and whose result is never stored."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        options: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
        prefect_task: Any = task(name=name, task_run_name=run_name or name, **options)(function)

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> R:
            # Unless it is quoted, Prefect searches every field of a stage's result for futures.
            return prefect_task(*(quote(a) if is_dataclass(a) else a for a in arguments), **keywords)

        return call

    return decorate


def enforce(stage: str, observations: Observations, checks: list[CheckResult]) -> None:
    """Add the stage's results to `checks`, and stop the flow if one of severity `error` fails."""
    verdict = judge(stage, observations)
    checks += verdict.results
    rows = [result._asdict() for result in verdict.results]
    create_table_artifact(rows, key=f"gate-{stage.replace('_', '-')}", description=f"Gate: {stage}")
    for message in verdict.warnings:
        warn(message)
    if verdict.errors:
        raise GateFailed("\n\n".join(verdict.errors))
