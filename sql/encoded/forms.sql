-- Grain: one form: a householder's kind and what the controls may ask of the household. Key: form.
-- Size 7 stands for 7 or more. A resident of group quarters is a unit of one, with a form of their own.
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
    select distinct is_senior as has_senior from encoded.kinds
),

-- A count of 2010 may force any household. Those of 2020 are settled so that none need outgrow the PUMS's.
limits as (
    select if({{ settles_housing }}, largest, {{ largest_household }})::integer as largest
    from encoded.ordinary_households
),

-- NULL unless a control asks whether households have children.
childhood as (
    select unnest(if({{ counts_children }}, [false, true], [null])) as has_child
)

select
    (row_number() over (
        order by
            shapes.in_group_quarters, kinds.kind, shapes.is_family, shapes.size, seniority.has_senior,
            childhood.has_child
    ) - 1)::integer as form,
    kinds.kind as first_kind,
    shapes.in_group_quarters,
    kinds.race as householder_race,
    kinds.is_hispanic as householder_hispanic,
    shapes.is_family,
    shapes.size,
    seniority.has_senior,
    seniority.has_senior and not kinds.is_senior as needs_senior,
    childhood.has_child,
    coalesce(childhood.has_child, false) and kinds.is_adult as needs_child,
    shapes.size - 1 as least_members,
    case when shapes.size = 7 then limits.largest else shapes.size end - 1 as most_members
from encoded.kinds as kinds
cross join shapes
cross join seniority
cross join childhood
cross join limits
where
    shapes.size <= limits.largest
    and seniority.has_senior >= kinds.is_senior
    and (kinds.is_adult or coalesce(childhood.has_child, true))
    and needs_senior::integer + needs_child::integer < shapes.size
order by form
