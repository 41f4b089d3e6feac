-- Grain: one sex and age band, over the drawn blocks and the people whom a table covers. Key: sex, least_age.
-- `drawn` is of replicate 1.
with bands as (
    select
        sex,
        least_age,
        most_age,
        coalesce(sum(amount) filter (where block_id in (select own.block_id from run_store.outcomes as own)), 0)
            as published
    from encoded.age_targets
    group by all
),

pooled as (
    select kinds.*
    from encoded.kinds as kinds
    semi join encoded.age_pools as pools on kinds.kind = pools.kind
),

people as (
    select
        persons.sex,
        persons.age,
        count(*) as people
    from run_store.units as units
    inner join run_store.donor_persons as persons on units.donor_id = persons.donor_id
    semi join pooled on persons.race = pooled.race and persons.is_hispanic = pooled.is_hispanic
    where units.replicate = 1
    group by all
)

select
    0 as run_id,
    bands.*,
    coalesce(sum(people.people), 0) as drawn
from bands
left join people on bands.sex = people.sex and people.age between bands.least_age and bands.most_age
group by all
order by all
