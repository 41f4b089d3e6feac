"""The flow behind `blocksynth run`."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Literal

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from blocksynth.errors import BlocksynthError
from blocksynth.flows import stages
from blocksynth.flows.failures import explaining_failures
from blocksynth.flows.progress import rename_flow_run, say, warn
from blocksynth.flows.request import Execution, Request, checked_request
from blocksynth.flows.run_context import Run
from blocksynth.flows.server.hosting import hosted_flow
from blocksynth.flows.workers.compiling import prepare_kernels
from blocksynth.flows.workers.pool import Pool
from blocksynth.flows.workers.tasks import open_task_threads
from blocksynth.warehouse.checkpoints import Checkpoints, open_checkpoints
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS, DEFAULT_WAREHOUSE
from blocksynth.warehouse.published import runs
from blocksynth.warehouse.published.file import WarehouseBusy
from blocksynth.warehouse.published.summary import summarise_run
from blocksynth.warehouse.sources.run_files import RunFiles, gather_files
from blocksynth.warehouse.stages.database import open_run_database
from blocksynth.warehouse.states import state_name

Paths = list[Path] | Path | None
Codes = list[str | int] | str | int | None
Names = list[str] | str | None


def _name_run() -> str:
    with suppress(BlocksynthError):
        request = checked_request(**flow_run.parameters)
        return request.title(*request.states)
    return "wrong options"


def _name_state() -> str:
    return flow_run.parameters["request"].title(flow_run.parameters["state"])


@hosted_flow(name="synthesize", flow_run_name=_name_run, persist_result=False)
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
    match: Names = None,
    skip_bad_blocks: bool = False,
    dask: str | None = None,
    force: bool = False,
    batch_size: int | None = None,
    wait: float = DEFAULT_WAIT_SECONDS,
    tables: Paths = None,
    product: Literal["sf1", "pl2010", "pl2020", "dhc"] | None = None,
    borrow_pums: bool = False,
    ignore: Names = None,
    controls: Path | str | None = None,
) -> list[int]:
    """Draw households for every block of each state, and publish them in the warehouse.

    The parameters are the options of `blocksynth run`. Returns each state's run_id. If a state fails the
    others still run, and the error is raised at the end.
    """
    request = checked_request(**locals())
    if len(request.states) == 1:
        return [_run_state(request, request.states[0])]
    run_ids, failures = [], []
    for code in request.asked:
        try:
            run_ids.append(synthesize_state(request, code))
        except Exception as error:
            failures.append(f"{state_name(code)} failed: {error}")
            warn(f"{state_name(code)} failed. The other states go on.")
    if failures:
        raise BlocksynthError(
            "\n\n".join([*failures, f"{len(run_ids)} of {len(request.states)} states are published."])
        )
    return run_ids


@flow(name="synthesize state", flow_run_name=_name_state, validate_parameters=False, persist_result=False)
def synthesize_state(request: Request, state: str) -> int:
    """One of several states, as a flow run that fails alone."""
    return _run_state(request, state)


def _run_state(request: Request, state: str | None) -> int:
    execution, warehouse = request.execution, request.execution.warehouse
    inputs = gather_files(state, request.asked, request.sf1, request.pums, warehouse, options=request.options)
    fingerprint = inputs.fingerprint(request.options)
    record = runs.RunRecord(request.options, inputs.digests, fingerprint, state, execution.force)
    with open_checkpoints(warehouse, f"{state or 'run'}-{fingerprint[:16]}", warn) as checkpoints:
        shown = runs.find_shown_run(warehouse, record)
        if shown and not execution.force:
            run_id, record.state = shown
            rename_flow_run(request.title(record.state))
            say(
                f"Run {run_id} has the same inputs, code and options, so nothing is added."
                " --force runs it again."
            )
        else:
            with _recording_failure(record, execution), explaining_failures(checkpoints.folder):
                run_id = _run_stages(request, record, checkpoints, inputs)
        checkpoints.discard()
    _report(warehouse, run_id)
    return run_id


def _run_stages(request: Request, record: runs.RunRecord, checkpoints: Checkpoints, inputs: RunFiles) -> int:
    execution = request.execution
    with open_run_database(checkpoints.folder, execution.workers) as db, _open_pool(execution) as pool:
        run = Run(execution, record, checkpoints, pool)
        try:
            loaded = stages.load_inputs(run, db, inputs)
        finally:
            rename_flow_run(request.title(record.state))
        return stages.synthesize_and_publish(run, loaded)


def _open_pool(execution: Execution) -> AbstractContextManager[Pool]:
    if not execution.dask:
        prepare_kernels()
        return open_task_threads(execution.workers)
    from blocksynth.flows.workers.cluster import open_cluster  # Dask is an optional extra

    return open_cluster(execution.dask, execution.wait, warn)


@contextmanager
def _recording_failure(record: runs.RunRecord, execution: Execution) -> Iterator[None]:
    try:
        yield
    except WarehouseBusy as busy:
        raise WarehouseBusy(f"{busy} The sampling is kept: the same command resumes from it.") from None
    except Exception as error:
        try:
            runs.record_failure(record, str(error), execution.warehouse, min(execution.wait, 10), warn)
        except BlocksynthError as unrecorded:
            warn(f"The failure could not be recorded. {unrecorded}")
        raise


def _report(warehouse: Path, run_id: int) -> None:
    try:
        summary = summarise_run(warehouse, run_id)
    except WarehouseBusy:
        summary = f"Run {run_id} is published in {warehouse}, which another program has since opened."
    create_markdown_artifact(f"```\n{summary}\n```", key="summary", description="Summary")
    print(summary, flush=True)
