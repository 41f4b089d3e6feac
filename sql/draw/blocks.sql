-- Grain: as reconcile.blocks, after the draw has moved any soft controls.
-- A count of households that could not be met is no longer given as the block's.
with moved as (
    select
        targets.block_id,
        max(targets.amount) filter (where controls.name = 'group_quarters') as group_quarters,
        bool_or(controls.name = 'households') as has_other_households
    from draw.moved_targets as targets
    inner join encode.controls as controls on targets.dimension = controls.dimension
    group by targets.block_id
)

select
    blocks.* replace (
        coalesce(moved.group_quarters, blocks.group_quarters) as group_quarters,
        if(moved.has_other_households, null, blocks.published_households) as published_households
    )
from reconcile.blocks as blocks
left join moved on blocks.block_id = moved.block_id
