-- Grain: one person who could be, with all that the quotas ask of them; and one vacant unit.
with bands as (
    select
        age,
        coalesce(lead(age) over (order by age) - 1, 999) as most_age
    from
        unnest([0, 5, 10, 15, 18, 20, 21, 22, 25, 30, 35, 40, 45, 50, 55, 60, 62, 65, 67, 70, 75, 80, 85])
            as bands (age)
),

residences as (
    select
        gq_type,
        position <= 4 as is_institutional,
        null as tenure,
        false as is_householder
    from unnest({{ gq_types }}) with ordinality as types (gq_type, position)
    union all by name
    select
        tenures.tenure,
        members.is_householder
    from unnest({{ tenures }}) as tenures (tenure), unnest([true, false]) as members (is_householder)
)

select
    races.race,
    origins.position = 1 as is_hispanic,
    sexes.sex,
    bands.*,
    bands.age >= 18 as is_adult,
    bands.age >= 65 as is_senior,
    residences.*,
    residences.gq_type is not null as in_group_quarters,
    false as is_vacant
from unnest({{ races }}) as races (race), range(2) as origins (position), unnest(['male', 'female']) as sexes (sex),
    bands, residences
union all by name
select
    true as is_vacant,
    true as is_householder,
    false as in_group_quarters
