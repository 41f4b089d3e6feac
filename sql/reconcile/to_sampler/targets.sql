-- Grain: one non-zero target of a block in the given range.
select
    targets.block_id,
    targets.dimension,
    targets.amount
from reconcile.targets as targets
where targets.block_id between {{ first_block }} and {{ last_block }}
order by targets.block_id, targets.dimension
