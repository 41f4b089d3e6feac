-- Grain: one published person of the given replicates, or with `counted` = 'households' one householder.
select
    units.replicate,
    units.block_id,
    {{ as_enum("units.tenure", tenures) }} as tenure,
    {{ as_enum("units.gq_type", gq_types) }} as gq_type,
    members.* exclude (donor_id)
from assemble.units as units
inner join assemble.donor_members as members on units.donor_id = members.donor_id
where
    units.replicate between {{ first_replicate }} and {{ last_replicate }}
    and (members.is_householder or '{{ counted }}' = 'people')
