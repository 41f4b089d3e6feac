-- Grain: one donor, described from its persons. Key: donor_id.
-- `prefix` says whose: the PUMS's own donors, or the households that the draw has edited.
with counted as (
    select
        persons.donor_id,
        min(persons.weight) as weight,
        bool_or(persons.in_group_quarters) as in_group_quarters,
        min(persons.person_category) filter (where persons.person_number = 1) as first_category,
        bool_or(list_contains({{ relatives }}, persons.relationship)) as is_family,
        bool_or(categories.is_senior) as has_senior,
        bool_or(not categories.is_adult) as has_child,
        count(*)::integer as size,
        count_if(categories.is_adult)::integer as adults,
        {% for race in races %}
            count_if(categories.race = '{{ race }}')::integer as {{ race }},
        {% endfor %}
        count_if(categories.is_hispanic)::integer as hispanic,
        min(categories.race) != max(categories.race) as is_multiracial,
        list_sort(coalesce(list(persons.person_category) filter (where persons.person_number > 1), [])) as members
    from {{ prefix }}donor_persons as persons
    inner join encode.person_categories as categories on persons.person_category = categories.person_category
    group by persons.donor_id
)

select
    counted.*,
    households.household_category,
    households.householder_race,
    households.householder_hispanic
from counted
left join encode.household_categories as households
    on
        counted.first_category = households.first_category
        and counted.in_group_quarters = households.in_group_quarters
        and counted.is_family = households.is_family
        and counted.has_senior = households.has_senior
        and counted.has_child = coalesce(households.has_child, counted.has_child)
        and least(counted.size, 7) = households.size
