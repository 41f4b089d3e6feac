-- Grain: one real person whose age, sex and relationship an added member may take. Key: is_first, band, nth.
-- Partners and elders are left out: a household should not gain a second spouse.
select
    persons.age,
    persons.sex,
    persons.relationship,
    kinds.band,
    persons.person_number = 1 as is_first,
    row_number() over (pool order by persons.donor_id, persons.person_number) - 1 as nth
from encoded.donor_persons as persons
inner join encoded.kinds as kinds on persons.kind = kinds.kind
where
    not persons.in_group_quarters
    and persons.relationship not in ('spouse', 'unmarried_partner', 'parent', 'parent_in_law')
    -- Donors are in no meaningful order, so the first few thousand are a fair sample.
    and persons.donor_id < 20000
window pool as (partition by persons.person_number = 1, kinds.band)
