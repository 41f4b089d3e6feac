-- Grain: as encoded.block_targets, with each block's inferred number in group quarters.
with inferred as (
    select dimension::smallint as dimension from encoded.controls
    where name = 'group_quarters'
)

select targets.*
from encoded.block_targets as targets
anti join inferred on targets.dimension = inferred.dimension
union all
select
    blocks.block_id,
    inferred.dimension,
    blocks.group_quarters as amount
from encoded.blocks as blocks
cross join inferred
where blocks.group_quarters > 0 and not blocks.is_contradictory
order by block_id
