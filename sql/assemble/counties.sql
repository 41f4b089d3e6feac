-- Grain: one county that the run covers. Key: county.
select distinct
    0 as run_id,
    state,
    county
from load.geography
where is_wanted
