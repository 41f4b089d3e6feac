-- Grain: one run, as `blocksynth runs` lists it. Key: run_id.
select
    run_id,
    state,
    status,
    is_shown,
    if(len(counties) = 0, 'all', array_to_string(counties, ' ')) as counties,
    seed,
    replicates,
    method,
    strftime(finished_at, '%Y-%m-%d %H:%M') as finished_utc
from main.runs
order by run_id
