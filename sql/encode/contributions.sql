-- Grain: one control to which a person of one category, in a unit of one household category, adds 1.
-- What is counted of the household as a whole is credited to its first person, the householder.
with people as (
    select
        households.*,
        categories.*,
        roles.position = 0 as is_first,
        roles.position = 0 and not households.in_group_quarters as is_householder
    from encode.household_categories as households
    cross join encode.person_categories as categories
    cross join range(2) as roles (position)
    where if(roles.position = 0, categories.person_category = households.first_category, households.size > 1)
),

tested as (
    select
        household_category,
        person_category,
        is_first,
        unnest([
            {% for control in controls %}
                case
                    when
                        '{{ control.universe }}' != if(in_group_quarters, 'households', 'group_quarters')
                        and ('{{ control.counted }}' = 'people' or is_first)
                        and ({{ control.condition }})
                        then {{ loop.index0 }}
                end,
            {% endfor %}
        ]) as dimension
    from people
)

select * from tested
where dimension is not null
