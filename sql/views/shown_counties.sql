-- Grain: one county, and its latest published run. Key: state, county.
select
    max(run_id) as run_id,
    state,
    county
from run_store.counties
group by state, county
