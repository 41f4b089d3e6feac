-- Grain: one household or resident to be calibrated, of a block in the given range.
select
    placements.block_id,
    placements.replicate,
    placements.donor_id
from draw.placements as placements
semi join calibrate.queue as queue on placements.block_id = queue.block_id
where placements.block_id between {{ first_block }} and {{ last_block }}
order by all
