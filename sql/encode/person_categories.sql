-- Grain: one category of person that the controls can tell apart. Key: person_category.
-- The age groups are 0 for children, 1 for adults and, only if a control asks about them, 2 for people of 65 or over.
select
    (races.position + 7 * origins.position + 14 * ages.age_group)::integer as person_category,
    ['white', 'black', 'aian', 'asian', 'nhpi', 'other', 'two_or_more'][races.position + 1] as race,
    origins.position = 1 as is_hispanic,
    ages.age_group::integer as age_group,
    ages.age_group > 0 as is_adult,
    ages.age_group = 2 as is_senior,
    [0, 18, 65][ages.age_group + 1] as least_age,
    case when ages.age_group = {{ age_groups }} - 1 then 999 else [17, 64][ages.age_group + 1] end as most_age
from range(7) as races (position)
cross join range(2) as origins (position)
cross join range({{ age_groups }}) as ages (age_group)
order by person_category
