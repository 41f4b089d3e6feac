-- Grain: one person of a stored donor. Key: donor_id, person_number.
select
    0 as run_id,
    donors.donor_id,
    persons.person_number,
    persons.in_group_quarters,
    categories.race,
    categories.is_hispanic,
    coalesce(changes.age, persons.age) as age,
    coalesce(changes.sex, persons.sex) as sex,
    coalesce(changes.relationship, persons.relationship) as relationship,
    donors.pums_state,
    donors.pums_serial,
    persons.pums_person,
    persons.as_in_pums and coalesce(changes.age = persons.age and changes.sex = persons.sex, true) as as_in_pums
from assemble.donors as donors
left join assemble.variants as variants on donors.donor_id = variants.variant_id
inner join draw.donor_persons as persons on coalesce(variants.donor_id, donors.donor_id) = persons.donor_id
inner join encode.person_categories as categories on persons.person_category = categories.person_category
left join calibrate.changes as changes
    on
        variants.replicate = changes.replicate
        and variants.block_id = changes.block_id
        and variants.place = changes.place
        and persons.person_number = changes.person_number
order by donors.donor_id, persons.person_number
