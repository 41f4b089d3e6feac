-- Grain: one block whose status hides, or wrongly claims, a household of a type that the PUMS lacks.
with outside_donors as (
    select donors.donor_id
    from draw.donors as donors
    anti join encode.types as types on donors.type_id = types.type_id
),

outside as (
    select distinct placements.block_id
    from {{ placements }} as placements
    semi join outside_donors on placements.donor_id = outside_donors.donor_id
    where placements.replicate = {{ replicate }}
)

select
    blocks.geoid as place,
    concat('replicate ', {{ replicate }}, ': is marked ', outcomes.status) as detail
from draw.outcomes as outcomes
inner join reconcile.blocks as blocks on outcomes.block_id = blocks.block_id
left join outside on outcomes.block_id = outside.block_id
where outcomes.replicate = {{ replicate }} and (outcomes.status = 'extended') != (outside.block_id is not null)
