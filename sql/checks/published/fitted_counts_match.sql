-- Grain: one block whose published rows, in the given replicate, miss a count of ages, quarters or tenure.
with blocks as (
    select
        blocks.block_id,
        blocks.geoid,
        outcomes.status
    from reconcile.blocks as blocks
    inner join assemble.outcomes as outcomes on blocks.block_id = outcomes.block_id
    where outcomes.replicate = {{ replicate }}
),

bands as (
    select
        least_age,
        unnest(range(least_age, least(most_age, 200) + 1)) as age
    from encode.age_targets
    group by least_age, most_age
),

ages as (
    select
        blocks.block_id,
        race_groups.race_group,
        persons.sex = 'female' as is_female,
        bands.least_age,
        1 as excess
    from main.persons as persons
    inner join encode.race_groups as race_groups
        on persons.race = race_groups.race and persons.is_hispanic = race_groups.is_hispanic
    inner join blocks on persons.geoid = blocks.geoid
    left join bands on persons.age = bands.age
    where persons.replicate = {{ replicate }}
    union all
    select
        block_id,
        race_group,
        sex = 'female' as is_female,
        least_age,
        -amount as excess
    from encode.age_targets
),

quarters as (
    select
        blocks.block_id,
        persons.gq_type,
        targets.sex,
        targets.least_age,
        1 as excess
    from main.persons as persons
    inner join blocks on persons.geoid = blocks.geoid
    left join encode.quarters_targets as targets
        on
            blocks.block_id = targets.block_id
            and persons.gq_type = targets.gq_type
            and persons.sex = coalesce(targets.sex, persons.sex)
            and persons.age between targets.least_age and targets.most_age
    where
        persons.replicate = {{ replicate }}
        and persons.in_group_quarters
        and exists (select 1 from encode.quarters_targets)
    union all
    select
        block_id,
        gq_type,
        sex,
        least_age,
        -amount as excess
    from encode.quarters_targets
),

tenures as (
    select
        blocks.block_id,
        households.tenure,
        1 as excess
    from main.households as households
    inner join blocks on households.geoid = blocks.geoid
    where households.replicate = {{ replicate }} and exists (select 1 from reconcile.tenure_targets)
    union all
    select
        block_id,
        tenure,
        -amount as excess
    from reconcile.tenure_targets
),

missed as (
    select
        block_id,
        concat(
            if(is_female, 'females', 'males'),
            coalesce(' in the age band from ' || least_age, ' of other ages'),
            ' are off by ',
            sum(excess)
        ) as detail
    from ages
    group by block_id, race_group, is_female, least_age
    having sum(excess) != 0
    union all
    select
        block_id,
        concat(sex || ' ', 'residents of ', gq_type || ' ', 'quarters are off by ', sum(excess)) as detail
    from quarters
    group by block_id, gq_type, sex, least_age
    having sum(excess) != 0
    union all
    select
        block_id,
        concat('households of tenure ', coalesce(tenure, 'unknown'), ' are off by ', sum(excess)) as detail
    from tenures
    -- A coarsened block need not have the published number of households.
    semi join blocks on tenures.block_id = blocks.block_id and blocks.status != 'coarsened'
    group by block_id, tenure
    having sum(excess) != 0
)

select
    blocks.geoid as place,
    concat('replicate ', {{ replicate }}, ': ', min(missed.detail)) as detail
from missed
inner join blocks on missed.block_id = blocks.block_id
group by blocks.geoid
