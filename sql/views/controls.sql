-- Grain: one control (a count that is matched in every block) of a run. Key: run_id, dimension.
select controls.*
from run_store.controls as controls
semi join {{ counties }} as counties on controls.run_id = counties.run_id
