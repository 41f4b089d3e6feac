-- Grain: one household type in the replicate at hand, in exact blocks without group quarters or in the others.
with homes as (
    select tallies.*
    from solved.tallies as tallies
    inner join solved.types as types on tallies.type_id = types.type_id
    where not types.in_group_quarters
),

sizes as (
    select
        block_id,
        sum(units) as households
    from homes
    group by block_id
)

select
    0 as run_id,
    getvariable('first_pass') as is_first_pass,
    outcomes.replicate,
    homes.type_id,
    outcomes.status = 'exact' and blocks.group_quarters = 0 as in_exact_block,
    sum(homes.units) as households,
    sum(homes.units / sizes.households) as block_shares
from homes
inner join sizes on homes.block_id = sizes.block_id
inner join encoded.blocks as blocks on homes.block_id = blocks.block_id
inner join solved.outcomes as outcomes on homes.block_id = outcomes.block_id
where outcomes.replicate = getvariable('replicate')
group by all
