-- Grain: one run of the demo's county ($1) that is shown beside other data. Key: run_id.
select distinct run_id
from run_store.shown_blocks
where county_name = $1 and (select bool_or(county_name is distinct from $1) from run_store.shown_blocks)
