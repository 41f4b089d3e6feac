"""What every flow is made of: stages, and the gates that follow them."""

from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from blocksynth.errors import GateFailed
from blocksynth.expectations.gate import judge
from blocksynth.expectations.observations import Observations
from blocksynth.flows.progress import warn
from blocksynth.warehouse.published.runs import CheckResult


def stage_task(name: str, run_name: str | None = None) -> Callable[[Callable[..., Any]], Any]:
    return task(name=name, task_run_name=run_name or name, cache_policy=NO_CACHE, persist_result=False)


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
