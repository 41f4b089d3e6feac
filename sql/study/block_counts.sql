-- Grain: one non-zero control total of one block. Key: label (the GEOID as a number), dimension.
-- Only blocks of run $1 with the status 'exact' and no group quarters are listed. The warehouse does not store control
-- totals, but the households drawn for such a block add up to them.
with drawn as (
    select
        blocks.geoid::bigint as label,
        donors.type_id,
        count(*) as households
    from run_store.units as units
    inner join run_store.blocks as blocks on units.run_id = blocks.run_id and units.block_id = blocks.block_id
    inner join run_store.donors as donors on units.run_id = donors.run_id and units.donor_id = donors.donor_id
    where units.run_id = $1 and units.replicate = 1 and blocks.status = 'exact' and blocks.group_quarters = 0
    group by all
),

type_counts as (
    select
        type_id,
        unnest(dimensions) as dimension,
        unnest(amounts) as amount
    from run_store.types
    where run_id = $1
)

select
    drawn.label,
    type_counts.dimension,
    sum(drawn.households * type_counts.amount)::integer as amount
from drawn
inner join type_counts on drawn.type_id = type_counts.type_id
group by all
