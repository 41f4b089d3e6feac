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
    hold_out: Names = None,
) -> list[int]:
    """Draw whole households for every census block of each state, and publish them in the warehouse.

    The households come from the Public Use Microdata Sample (PUMS), and are chosen so that in every block
    they add up to the published counts. Give the block tables and the microdata, or a state to download.

    Args:
        sf1: The census tables for blocks: a file, an archive, a folder or a data frame, or a list of them.
            Despite the name, they may be of any `product`. The default is to download those of `state`.
        pums: The microdata, in any of the same forms. The default is to download those of `state`.
        state: The state, or a list of states, by abbreviation, FIPS code or name: `DE`, `10` or `delaware`.
            Each state is a separate run. The default is the one state that the files cover.
        warehouse: The DuckDB file to publish in. It is created if need be, and keeps its earlier runs.
        seed: The seed of the random numbers. The same inputs, options and seed give the same rows.
        replicates: How many independent synthetic populations to draw. Asking for more leaves the first
            ones unchanged.
        county: Synthesise only this county, or these, by three-digit FIPS code. A county gets the same rows
            as it would in a run of the whole state.
        workers: How many threads sample at once. The default is one for each core. It changes no row.
        effort: Multiplies the work that the `auto` method may spend on each block, such as the length of its
            Markov chain, and above 1 that of calibration. Raise it if the run warns that the chains have not
            mixed, or that a table is far off.
        method: The sampling algorithm. `auto` chooses for each block between exact sampling and a Markov
            chain. `paper` is the final algorithm of Dwork, Greenewald and Raghavan.
        top_n: For the `paper` method only: how many of a block's best solutions to list, where a solution is
            a set of households that meets the block's counts. If the block has fewer, one is drawn from the
            list. Otherwise the list gives a Markov chain its starting point. The default is 5,000.
        k: For the `paper` method only: how many households the chain replaces in one step: 2, 3 or 4. The
            default is 3.
        steps: For the `paper` method only: how many steps the chain takes. The default is 100,000.
        fallback: What to do with a block whose counts no set of PUMS households can meet. `extend` adds a
            few edited copies of PUMS households, and still meets every count. `coarsen` first tries to meet
            fewer and broader counts, as the paper does.
        reweight: Brings the state's mix of household types closer to that of the PUMS. The whole state is
            drawn once as a pilot, each type's weight is multiplied by (PUMS share + λ) / (pilot share + λ),
            and the state is drawn again. The value is the smoothing constant λ, such as 0.00001. The default
            is not to reweight.
        multiracial_boost: Multiplies the weights of households whose members are of more than one
            race, after any reweighting.
        match: A table, or a list of them, that every block must meet in addition to those that are matched
            by default, such as `P25`. docs/matching.md says which tables can be matched.
        skip_bad_blocks: Whether to leave out blocks whose tables contradict each other, and list them in the
            view `blocks`. By default, such a block stops the run.
        dask: The address of a Dask scheduler, such as `tcp://127.0.0.1:8786`, to sample on its cluster and
            not on this machine. It changes no row.
        force: Whether to run even if the warehouse already shows a run with the same inputs and options, made
            by the same code. By default, nothing is added and that run's id is returned.
        batch_size: How many households make up a batch, the unit of work that is saved so that an interrupted
            run can resume. The default is about 1/32 of the run. It changes no row.
        wait: How many seconds to wait if another program is writing the warehouse, or if the Dask cluster
            has no workers.
        tables: Another name for `sf1`. If both are given, all of their files are read.
        product: The census product that the tables come from: `sf1` (2010 Summary File 1), `pl2010` or
            `pl2020` (P.L. 94-171 redistricting data), or `dhc` (2020 Demographic and Housing Characteristics
            File). The default is to recognise it from the files, or to download `sf1`.
        borrow_pums: Whether to use all the microdata given, from whatever state. By default, each state uses
            only its own.
        ignore: A table, or a list of them, to leave unread. A name such as `P12` also covers its iterations
            by race and origin, such as `P12A`.
        controls: A file or data frame that defines further counts for every block to meet, one to a row.
            docs/matching.md describes its columns.
        hold_out: A table, or a list of them, to score without using. The view `table_fit` then shows how
            near the households come to a table that the run was not given. A name covers its iterations.

    Returns:
        The `run_id` of each state's run, in the order in which the states were given.

    Raises:
        UsageError: An argument is not valid, or two of them conflict.
        InputError: An input file is missing or cannot be read.
        GateFailed: A quality check failed, so the run published only its record and the checks' results.
        BlocksynthError: Something else stopped the run, such as a failed download or a full disk. With
            several states, a failure in one does not stop the others, and this is raised at the end.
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
