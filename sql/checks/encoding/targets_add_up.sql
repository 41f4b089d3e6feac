-- Grain: one block with a negative target, or whose targets do not hold its people and households.
with sums as (
    select
        targets.block_id,
        min(targets.amount) as least_amount,
        sum(controls.people_factor * targets.amount) as people,
        sum(controls.households_factor * targets.amount) as homes
    from encoded.block_targets as targets
    inner join encoded.controls as controls on targets.dimension = controls.dimension
    group by targets.block_id
)

select
    blocks.geoid as place,
    concat(
        'has ', blocks.population, ' people and ', blocks.households, ' households, but targets for ',
        coalesce(sums.people, 0), ' and ', coalesce(sums.homes, 0), ', the least being ', coalesce(sums.least_amount, 0)
    ) as detail
from encoded.blocks as blocks
left join sums on blocks.block_id = sums.block_id
where
    not blocks.is_contradictory
    and (
        coalesce(sums.people, 0) != blocks.population
        or coalesce(sums.homes, 0) != blocks.households
        or sums.least_amount < 0
    )
