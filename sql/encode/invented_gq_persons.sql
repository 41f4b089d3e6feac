-- Grain: one invented resident of group quarters, for each person category that the PUMS has no resident of.
-- They let any block's residents be drawn. Each has the median age of the real residents of their age group, and a
-- small share of the weight of the lightest real record.
with residents as (
    select
        persons.*,
        categories.age_group
    from encode.pums_persons as persons
    inner join encode.person_categories as categories on persons.person_category = categories.person_category
    where persons.in_group_quarters
),

median_ages as (
    select
        age_group,
        quantile_disc(age, 0.5) as age
    from residents
    group by age_group
),

lightest as (
    select min(weight) as weight from encode.pums_persons
)

select
    'lacking ' || categories.person_category as unit,
    1 as person_number,
    greatest(lightest.weight * if(categories.is_adult, 0.1, 0.01), 0.000001)::decimal(18, 6) as weight,
    true as in_group_quarters,
    'noninstitutional_gq' as relationship,
    if(categories.person_category % 2 = 0, 'male', 'female') as sex,
    coalesce(median_ages.age, [15, 35, 75][categories.age_group + 1])::smallint as age,
    categories.person_category
from encode.person_categories as categories
anti join residents on categories.person_category = residents.person_category
left join median_ages on categories.age_group = median_ages.age_group
cross join lightest
