-- Grain: one run that a report covers when none is asked for. Key: run_id.
-- These are the shown runs, and each state's last run if it failed, lest the reader think that it succeeded.
with ranked as (
    select
        run_id,
        is_shown,
        -- A run that failed before its state was known counts only until any other run follows it.
        run_id = if(state is null, max(run_id) over (), max(run_id) over (partition by state)) as is_last
    from main.runs
)

select run_id
from ranked
where is_shown or is_last
order by run_id desc
