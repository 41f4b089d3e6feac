-- Grain: one person category, in order. Key: person_category.
select
    category_groups.is_adult,
    category_groups.is_senior,
    category_groups.age_group,
    category_groups.least_age,
    category_groups.group_row as race_group,
    category_groups.race_group is not null as has_age_table
from encode.category_groups as category_groups
order by category_groups.person_category
