-- Grain: one household or resident of group quarters, in the given replicate. Key: block_id, unit_number.
select
    0 as run_id,
    placements.replicate,
    placements.block_id,
    (row_number() over in_block)::integer as unit_number,
    (sum(donors.size) over in_block - donors.size)::integer as people_before,
    coalesce(variants.variant_id, placements.donor_id) as donor_id,
    coalesce(placements.tenure, donors.tenure) as tenure,
    placements.gq_type
from calibrate.placements as placements
inner join draw.donors as donors on placements.donor_id = donors.donor_id
left join assemble.variants as variants
    on
        placements.replicate = variants.replicate
        and placements.block_id = variants.block_id
        and placements.place = variants.place
where placements.replicate = {{ replicate }}
window
    in_block as (
        partition by placements.block_id
        order by donors.in_group_quarters, donors.source_id, donors.donor_id, placements.place
        rows unbounded preceding
    )
order by placements.block_id, unit_number
