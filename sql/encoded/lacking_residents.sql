-- Grain: one kind of person that the PUMS lacks in group quarters, so that any block's residents can be drawn.
-- Each has the median age of its band, and a small share of the weight of the lightest real record.
with residents as (
    select
        persons.*,
        kinds.band
    from encoded.pums_persons as persons
    inner join encoded.kinds as kinds on persons.kind = kinds.kind
    where persons.in_group_quarters
),

bands as (
    select
        band,
        quantile_disc(age, 0.5) as age
    from residents
    group by band
),

lightest as (
    select min(weight) as weight from encoded.pums_persons
)

select
    'lacking ' || kinds.kind as unit,
    1 as person_number,
    greatest(lightest.weight * if(kinds.is_adult, 0.1, 0.01), 0.000001)::decimal(18, 6) as weight,
    true as in_group_quarters,
    'noninstitutional_gq' as relationship,
    if(kinds.kind % 2 = 0, 'male', 'female') as sex,
    coalesce(bands.age, [15, 35, 75][kinds.band + 1])::smallint as age,
    kinds.kind
from encoded.kinds as kinds
anti join residents on kinds.kind = residents.kind
left join bands on kinds.band = bands.band
cross join lightest
