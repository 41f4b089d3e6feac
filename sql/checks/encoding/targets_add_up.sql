-- Grain: one block with a negative target, or whose targets do not hold its people and households.
with sums as (
    select
        targets.block_id,
        min(targets.amount) as least_amount,
        sum(controls.people_factor * targets.amount) as people,
        sum(controls.households_factor * targets.amount) as households
    from reconcile.targets as targets
    inner join encode.controls as controls on targets.dimension = controls.dimension
    group by targets.block_id
)

select
    blocks.geoid as place,
    concat(
        'has ', blocks.population, ' people and ', blocks.households, ' households, but targets for ',
        coalesce(sums.people, 0), ' and ', coalesce(sums.households, 0),
        ', the least being ', coalesce(sums.least_amount, 0)
    ) as detail
from reconcile.blocks as blocks
left join sums on blocks.block_id = sums.block_id
where
    not blocks.is_contradictory
    and (
        coalesce(sums.people, 0) != blocks.population
        or coalesce(sums.households, 0) != blocks.households
        or sums.least_amount < 0
    )
