-- Grain: one non-zero count that the draw must meet in one block. Key: block_id, dimension.
-- It is the published count, but for reconciled housing counts and a number in group quarters that is not certain.
with replacements as (
    select
        block_id,
        dimension,
        drawn as amount
    from reconcile.departures
    where dimension is not null
    union all
    select
        blocks.block_id,
        controls.dimension::smallint as dimension,
        blocks.group_quarters as amount
    from reconcile.blocks as blocks
    cross join encode.controls as controls
    where controls.name = 'group_quarters' and controls.is_soft and not blocks.is_contradictory
)

select
    targets.block_id,
    targets.position as dimension,
    targets.amount
from encode.targets as targets
anti join replacements on targets.block_id = replacements.block_id and targets.position = replacements.dimension
union all
select * from replacements
where amount > 0
order by block_id
