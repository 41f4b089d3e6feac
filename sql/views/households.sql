-- Grain: one household in one replicate. Key: run_id, geoid, replicate, household_id.
select
    blocks.run_id,
    blocks.geoid,
    blocks.state,
    blocks.county,
    units.replicate,
    units.unit_number as household_id,
    types.type_id,
    types.householder_race,
    types.householder_hispanic,
    types.is_family,
    types.size,
    types.adults,
    {% for race in races %}
        types.{{ race }},
    {% endfor %}
    types.hispanic,
    types.is_multiracial,
    types.weight > 0 as in_pums,
    units.tenure,
    donors.pums_state,
    donors.pums_serial,
    blocks.year
from run_store.units as units
inner join {{ blocks }} as blocks on units.run_id = blocks.run_id and units.block_id = blocks.block_id
inner join run_store.donors as donors on units.run_id = donors.run_id and units.donor_id = donors.donor_id
inner join run_store.types as types on donors.run_id = types.run_id and donors.type_id = types.type_id
where not types.in_group_quarters
