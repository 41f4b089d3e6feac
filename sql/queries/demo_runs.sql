-- Grain: one run of the demo's county ($1) that is shown beside other data. Key: run_id.
select run_id
from run_store.shown_blocks
group by run_id
qualify bool_or(county_name = $1) and count(*) over () > 1
