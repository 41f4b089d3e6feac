-- Grain: one household category. Key: household_category.
-- It is the householder's person category together with all that a control may ask of the household as a whole.
-- Size 7 stands for 7 or more. A resident of group quarters is a unit of one, with a category of their own.
with shapes as (
    select
        false as in_group_quarters,
        families.position = 1 as is_family,
        sizes.size::integer as size
    from range(2) as families (position)
    cross join range(1, 8) as sizes (size)
    where sizes.size > families.position
    union all
    select
        true as in_group_quarters,
        false as is_family,
        1 as size
),

seniority as (
    select distinct is_senior as has_senior from encode.person_categories
),

-- A count of 2010 may force a household of any size. Those of 2020 are reconciled so that the PUMS's sizes suffice.
limits as (
    select if({{ reconciles_housing }}, largest, {{ largest_household }})::integer as largest
    from encode.sample_sizes
),

-- NULL unless a control asks whether households have children.
childhood as (
    select unnest(if({{ counts_children }}, [false, true], [null])) as has_child
)

select
    (row_number() over (
        order by
            shapes.in_group_quarters, categories.person_category, shapes.is_family, shapes.size, seniority.has_senior,
            childhood.has_child
    ) - 1)::integer as household_category,
    categories.person_category as first_category,
    shapes.in_group_quarters,
    categories.race as householder_race,
    categories.is_hispanic as householder_hispanic,
    shapes.is_family,
    shapes.size,
    seniority.has_senior,
    seniority.has_senior and not categories.is_senior as needs_senior,
    childhood.has_child,
    coalesce(childhood.has_child, false) and categories.is_adult as needs_child,
    shapes.size - 1 as least_members,
    case when shapes.size = 7 then limits.largest else shapes.size end - 1 as most_members
from encode.person_categories as categories
cross join shapes
cross join seniority
cross join childhood
cross join limits
where
    shapes.size <= limits.largest
    and seniority.has_senior >= categories.is_senior
    and (categories.is_adult or coalesce(childhood.has_child, true))
    and needs_senior::integer + needs_child::integer < shapes.size
order by household_category
