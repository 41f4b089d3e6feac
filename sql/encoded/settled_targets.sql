-- Grain: as the given targets, with 2020's housing counts as they are settled.
select targets.*
from {{ targets }} as targets
anti join encoded.housing as housing on targets.block_id = housing.block_id and targets.dimension = housing.{{ key }}
union all
select
    block_id,
    {{ key }} as dimension,
    drawn as amount
from encoded.housing
where {{ key }} is not null and drawn > 0
order by block_id
