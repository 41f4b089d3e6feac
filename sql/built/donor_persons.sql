-- Grain: one person of a stored donor. Key: donor_id, person_number.
with persons as (
    select * from encoded.donor_persons
    union all by name
    select * from edited.donor_persons
)

select
    0 as run_id,
    persons.donor_id,
    persons.person_number,
    persons.in_group_quarters,
    kinds.race,
    kinds.is_hispanic,
    persons.age,
    persons.sex,
    persons.relationship
from persons
semi join run_store.donors as donors on persons.donor_id = donors.donor_id
inner join encoded.kinds as kinds on persons.kind = kinds.kind
order by persons.donor_id, persons.person_number
