-- Grain: one person category, with the race group whose table of sex by age counts it. Key: person_category.
-- `race_group` is NULL where no such table does. `group_row` numbers the groups from 0 as the sampler needs them,
-- with those whom no table counts as a last group.
with grouped as (
    select
        categories.*,
        race_groups.race_group,
        min(categories.person_category) over (partition by race_groups.race_group) as first_category
    from encode.person_categories as categories
    left join encode.race_groups as race_groups
        on categories.race = race_groups.race and categories.is_hispanic = race_groups.is_hispanic
)

select
    * exclude (first_category),
    (dense_rank() over (order by race_group is null, first_category) - 1)::integer as group_row
from grouped
order by person_category
