-- Grain: one soft control that a block cannot meet, with the count that it takes instead. Key: block_id, dimension.
-- A control is soft if it is inferred or comes from a further table. The sampler adds the rows of the queued blocks.
select
    targets.block_id,
    targets.dimension,
    0 as amount
from reconcile.targets as targets
semi join encode.controls as controls on targets.dimension = controls.dimension and controls.is_soft
semi join reconcile.blocks as blocks on targets.block_id = blocks.block_id and blocks.population = 0
