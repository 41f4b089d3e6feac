-- Grain: one person of one of the given donors. Key: donor_id, person_number.
select
    persons.donor_id,
    persons.person_number,
    persons.person_category,
    categories.group_row as race_group,
    categories.race,
    categories.is_hispanic,
    persons.sex,
    persons.age,
    persons.relationship,
    persons.in_group_quarters,
    persons.weight::double as weight
from {{ donor_persons }} as persons
inner join encode.category_groups as categories on persons.person_category = categories.person_category
order by persons.donor_id, persons.person_number
