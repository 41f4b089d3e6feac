-- Grain: one household or resident to be fitted, of a block in the given range.
select
    placements.block_id,
    placements.replicate,
    placements.donor_id
from solved.placements as placements
semi join fitted.queue as queue on placements.block_id = queue.block_id
where placements.block_id between getvariable('first_block') and getvariable('last_block')
order by all
