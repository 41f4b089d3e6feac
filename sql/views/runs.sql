-- Grain: one run, published or failed. Key: run_id.
select
    runs.run_id,
    runs.state,
    runs.status,
    runs.run_id in (select shown.run_id from run_store.shown_counties as shown) as is_shown,
    options.seed,
    options.replicates,
    options.counties,
    options.effort,
    options.method,
    options.top_n,
    options.k,
    options.steps,
    options.fallback,
    options.smoothing as reweight,
    options.multiracial_boost,
    options.matched_tables,
    options.skip_bad_blocks,
    runs.version,
    runs.inputs,
    runs.notes,
    runs.error,
    runs.started_at,
    runs.finished_at,
    runs.stage_seconds
from run_store.runs as runs
inner join run_store.options as options on runs.run_id = options.run_id
order by runs.run_id
