-- Grain: one sex and age band, over the drawn blocks and the people whom a table covers. Key: sex, least_age.
-- `drawn` is of replicate 1.
with bands as (
    select
        sex,
        least_age,
        most_age,
        coalesce(sum(amount) filter (where block_id in (select own.block_id from assemble.outcomes as own)), 0)
            as published
    from encode.age_targets
    group by all
),

people as (
    select
        persons.sex,
        persons.age,
        count(*) as people
    from assemble.units as units
    inner join assemble.donor_persons as persons on units.donor_id = persons.donor_id
    semi join encode.race_groups as covered on persons.race = covered.race and persons.is_hispanic = covered.is_hispanic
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
