-- Grain: one non-zero target of a block in the given range.
select
    targets.block_id,
    targets.dimension,
    targets.amount
from encoded.block_targets as targets
where targets.block_id between getvariable('first_block') and getvariable('last_block')
