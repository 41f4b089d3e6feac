-- Grain: one household category, with what an edit may change of it. Key: household_category.
-- Someone who lives alone has no family status to change, which -1 says.
select
    households.first_category,
    households.least_members,
    households.most_members,
    households.has_senior,
    households.needs_senior,
    households.needs_child,
    coalesce(households.has_child, true) as allows_child,
    households.in_group_quarters,
    dense_rank() over (order by categories.race, categories.is_hispanic) as race_and_origin,
    categories.age_group,
    not categories.is_adult and not households.in_group_quarters as is_headed_by_child,
    if(households.size = 1, -1, households.is_family::integer) as family_status
from encode.household_categories as households
inner join encode.person_categories as categories on households.first_category = categories.person_category
order by households.household_category
