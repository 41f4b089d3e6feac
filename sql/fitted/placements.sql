-- Grain: one household or resident of group quarters, in one block and replicate, after the fit.
select * from fitted.units
union all by name
select placements.*
from solved.placements as placements
anti join fitted.queue as queue on placements.block_id = queue.block_id
