-- Grain: one county that the run covers. Key: county.
select distinct
    0 as run_id,
    geoid[1:2] as state,
    geoid[3:5] as county
from encoded.blocks
where is_wanted
