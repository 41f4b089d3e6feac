-- Grain: one household type in the given replicate of the given placements.
-- Households of blocks that are exact and have no group quarters are counted apart from the others.
with in_blocks as (
    select
        placements.block_id,
        donors.type_id,
        count(*)::integer as households
    from {{ placements }} as placements
    inner join draw.donors as donors on placements.donor_id = donors.donor_id
    where placements.replicate = {{ replicate }} and not donors.in_group_quarters
    group by all
),

block_totals as (
    select
        block_id,
        sum(households) as households
    from in_blocks
    group by block_id
)

select
    {{ is_first_pass }} as is_first_pass,
    outcomes.replicate,
    in_blocks.type_id,
    outcomes.status = 'exact' and blocks.group_quarters = 0 as in_exact_block,
    sum(in_blocks.households)::bigint as households,
    sum(in_blocks.households / block_totals.households) as block_shares
from in_blocks
inner join block_totals on in_blocks.block_id = block_totals.block_id
inner join draw.blocks as blocks on in_blocks.block_id = blocks.block_id
inner join draw.outcomes as outcomes on in_blocks.block_id = outcomes.block_id
where outcomes.replicate = {{ replicate }}
group by all
