-- Grain: one household or resident of group quarters, in one block and replicate, after calibration.
select * from calibrate.units
union all by name
select placements.*
from draw.placements as placements
anti join calibrate.queue as queue on placements.block_id = queue.block_id
