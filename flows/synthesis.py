"""The flow behind `blocksynth run`."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.task_runners import ThreadPoolTaskRunner

from blocksynth.errors import BlocksynthError
from blocksynth.flows import stages
from blocksynth.flows.progress import say, warn
from blocksynth.flows.request import Request, checked_request
from blocksynth.flows.run import Run
from blocksynth.warehouse import runs
from blocksynth.warehouse.checkpoints import open_checkpoints
from blocksynth.warehouse.file import WarehouseBusy
from blocksynth.warehouse.inputs import Inputs, gather_inputs
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS, DEFAULT_WAREHOUSE
from blocksynth.warehouse.sources import state_name
from blocksynth.warehouse.staging import Staging
from blocksynth.warehouse.summary import summarise_run

Paths = list[Path] | Path | None
Codes = list[str] | str | None


def _run_name() -> str:
    from prefect.runtime import flow_run

    given = flow_run.get_parameters()
    with suppress(BlocksynthError):
        request = checked_request(**given)
        return f"{', '.join(map(request.title, request.states))} → {request.execution.warehouse.name}"
    return "wrong options"


@flow(name="synthesize", flow_run_name=_run_name, persist_result=False)
def synthesize(
    sf1: Paths = None,
    pums: Paths = None,
    *,
    state: Codes = None,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    seed: int = 0,
    replicates: int = 1,
    county: Codes = None,
    workers: int | None = None,
    effort: float = 1.0,
    method: Literal["auto", "paper"] = "auto",
    top_n: int | None = None,
    k: int | None = None,
    steps: int | None = None,
    fallback: Literal["extend", "coarsen"] = "extend",
    reweight: float | None = None,
    multiracial_boost: float = 1.0,
    match: Codes = None,
    skip_bad_blocks: bool = False,
    dask: str | None = None,
    force: bool = False,
    batch_size: int | None = None,
    wait: float = DEFAULT_WAIT_SECONDS,
) -> list[int]:
    """Draw households for every block of each state, and publish them in the warehouse.

    The parameters are the options of `blocksynth run`. Returns each state's run_id. If a state fails the
    others still run, and the error is raised at the end.
    """
    request = checked_request(**locals())
    run_ids, failures = [], []
    for code in request.states:
        runner = ThreadPoolTaskRunner(max_workers=request.execution.workers)  # type: ignore[var-annotated]
        state_flow = synthesize_state.with_options(flow_run_name=request.title(code), task_runner=runner)
        try:
            run_ids.append(state_flow(request, code))
        except Exception as error:
            if len(request.states) == 1:
                raise
            failures.append(f"{state_name(str(code))} failed: {error}")
    if failures:
        raise BlocksynthError(
            "\n\n".join([*failures, f"{len(run_ids)} of {len(request.states)} states are published."])
        )
    return run_ids


@flow(name="synthesize state", validate_parameters=False, persist_result=False)
def synthesize_state(request: Request, state: str | None) -> int:
    execution = request.execution
    inputs = gather_inputs(state, request.asked, request.sf1, request.pums)
    record = runs.RunRecord(request.options, inputs.digests, inputs.fingerprint(request.options), state)
    with open_checkpoints(
        execution.warehouse, f"{state or ''}-{record.fingerprint[:16]}".lstrip("-"), warn
    ) as checkpoints:
        run_id = runs.find_shown_run(execution.warehouse, record.fingerprint, state)
        if run_id is None or execution.force:
            staging = Staging(request.options, checkpoints.folder, execution.workers)
            with staging.db:
                run_id = _run_stages(Run(execution, record, staging, checkpoints), inputs)
        else:
            say(
                f"Run {run_id} has the same inputs, version and options, so nothing is added. --force runs it again."
            )
        checkpoints.discard()
    summary = summarise_run(execution.warehouse, run_id)
    create_markdown_artifact(
        "\n".join(f"    {line}" for line in summary.splitlines()), key="summary", description="Summary"
    )
    print(summary, flush=True)
    return run_id


def _run_stages(run: Run, inputs: Inputs) -> int:
    try:
        stages.load_and_encode(run, inputs)
        if run.record.options.smoothing is not None:
            stages.draw_pass(run, first_pass=True)
        stages.draw_pass(run, first_pass=False)
        return stages.build_and_publish(run)
    except WarehouseBusy as busy:
        raise WarehouseBusy(f"{busy} The sampling is kept: the same command resumes from it.") from None
    except Exception as error:
        try:
            runs.record_failure(
                run.record, str(error), run.execution.warehouse, min(run.execution.wait, 10), warn
            )
        except BlocksynthError as unrecorded:
            warn(f"The failure could not be recorded. {unrecorded}")
        raise
