-- Grain: one real person whose age, sex and relationship an added member may take. Key: is_first, age_group, nth.
-- Partners and parents are left out, so that a household does not gain a second spouse.
select
    persons.age,
    persons.sex,
    persons.relationship,
    categories.age_group,
    persons.person_number = 1 as is_first,
    row_number() over (alike order by persons.donor_id, persons.person_number) - 1 as nth
from encode.donor_persons as persons
inner join encode.person_categories as categories on persons.person_category = categories.person_category
where
    not persons.in_group_quarters
    and persons.relationship not in ('spouse', 'unmarried_partner', 'parent', 'parent_in_law')
    -- Donors are in no meaningful order, so the first few thousand are a fair sample.
    and persons.donor_id < 20000
window alike as (partition by persons.person_number = 1, categories.age_group)
