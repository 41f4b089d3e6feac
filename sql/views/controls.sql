-- Grain: one dimension that a run matched. Key: run_id, dimension.
select controls.*
from run_store.controls as controls
semi join {{ counties }} as counties on controls.run_id = counties.run_id
