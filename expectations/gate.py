"""Judge a stage's observations with Great Expectations."""

import threading
from typing import NamedTuple

import great_expectations as gx
import pandas as pd
from great_expectations import expectations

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


def _validate(stage: str, observations: Observations) -> set[str]:
    """The names of the checks that fail, from a frame with one row and a column for each."""
    frame = pd.DataFrame({check.name: [seen.value] for check, seen in observations.items()}, dtype=float)
    with _CONTEXT_LOCK:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
        asset = context.data_sources.add_pandas("observations").add_dataframe_asset(stage)
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
        # Unlike the expectation on values, the one on their maximum fails on a null or an empty frame.
        suite = gx.ExpectationSuite(
            name=stage,
            expectations=[
                expectations.ExpectColumnMaxToBeBetween(column=check.name, min_value=0, max_value=check.most)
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
