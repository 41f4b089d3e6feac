-- Grain: one county that the run covers. Key: county.
select distinct
    run_id,
    state,
    county
from run_store.blocks
