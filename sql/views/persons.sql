-- Grain: one person in one replicate. Key: run_id, geoid, replicate, person_id.
select
    blocks.run_id,
    blocks.geoid,
    blocks.state,
    blocks.county,
    units.replicate,
    units.people_before + persons.person_number as person_id,
    case when not persons.in_group_quarters then units.unit_number end as household_id,
    persons.in_group_quarters,
    persons.race,
    persons.is_hispanic,
    persons.age >= 18 as is_adult,
    persons.relationship = 'householder' as is_householder,
    persons.age,
    persons.sex,
    persons.relationship,
    units.gq_type,
    persons.pums_state,
    persons.pums_serial,
    persons.pums_person,
    persons.as_in_pums,
    blocks.year
from run_store.units as units
inner join {{ blocks }} as blocks on units.run_id = blocks.run_id and units.block_id = blocks.block_id
inner join run_store.donor_persons as persons on units.run_id = persons.run_id and units.donor_id = persons.donor_id
