-- Grain: one person of a donor of the layer. Key: donor_id, person_number.
select
    persons.donor_id,
    persons.person_number,
    persons.kind,
    kinds.pool,
    persons.sex,
    persons.age,
    persons.relationship,
    persons.in_group_quarters,
    persons.weight::double as weight
from {{ layer }}.donor_persons as persons
inner join encoded.pooled_kinds as kinds on persons.kind = kinds.kind
order by persons.donor_id, persons.person_number
