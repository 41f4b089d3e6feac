"""Judge a stage's observations with Great Expectations."""

import functools
import threading
from typing import Any, NamedTuple

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import DataContextConfig, InMemoryStoreBackendDefaults

from blocksynth.expectations.observations import Observations
from blocksynth.warehouse.published.runs import CheckResult

# Great Expectations keeps one current context for the whole process.
_CONTEXT_LOCK = threading.Lock()


class Verdict(NamedTuple):
    results: list[CheckResult]
    errors: list[str]
    warnings: list[str]


def judge(stage: str, observations: Observations) -> Verdict:
    failed = _validate(stage, observations)
    verdict = Verdict([], [], [])
    for check, seen in observations.items():
        passed = check.name not in failed
        detail = "\n".join(seen.lines) or None
        verdict.results.append(
            CheckResult(stage, check.name, check.severity, passed, seen.value, check.expected, detail)
        )
        if not passed:
            heading = f"Check {stage}/{check.name} failed. Expected: {check.expected}."
            message = "\n".join([heading, *(f"  {line}" for line in seen.lines), check.cure]).rstrip()
            (verdict.errors if check.severity == "error" else verdict.warnings).append(message)
    return verdict


@functools.cache
def _project() -> tuple[Any, Any]:
    """A Great Expectations context and batch definition. They are cached, since they are slow to create."""
    stores = InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
    context = gx.get_context(DataContextConfig(store_backend_defaults=stores), mode="ephemeral")
    context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
    asset = context.data_sources.add_pandas("gates").add_dataframe_asset("observations")
    return context, asset.add_batch_definition_whole_dataframe("all")


def _validate(stage: str, observations: Observations) -> set[str]:
    """The names of the checks that fail. Each check's observed value is one column of a one-row frame."""
    frame = pd.DataFrame({check.name: [seen.value] for check, seen in observations.items()}, dtype=float)
    with _CONTEXT_LOCK:
        context, frames = _project()
        gx.data_context.set_context(context)
        batch = frames.get_batch({"dataframe": frame})
        # An expectation on a column's maximum fails if the value is null. One on its values would pass.
        suite = gx.ExpectationSuite(
            name=stage,
            expectations=[
                gx.expectations.ExpectColumnMaxToBeBetween(
                    column=check.name, min_value=0, max_value=check.most
                )
                for check in observations
            ],
        )
        outcome = batch.validate(suite)
    passed = {
        result.expectation_config.kwargs["column"]
        for result in outcome.results
        if result.success and result.expectation_config
    }
    return set(frame.columns) - passed
