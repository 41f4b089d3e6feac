-- Grain: one group of people, in one category of area. Key: topic, category, people.
-- Areas are classed by level of geography, and blocks also by size and by diversity. Each row has the mean error
-- that a protection ($2) of a run ($1) causes in the group's count, over the first $3 replicates.
with everyone as (
    select persons.* from all_runs.persons as persons
    semi join run_store.protected_counties as covered
        on persons.run_id = covered.run_id and persons.county = covered.county and covered.protection = $2
    union all by name
    select * from all_runs.protected_persons
    where protection = $2
),

groups as (
    select
        replicate,
        geoid,
        if(is_hispanic, 'hispanic', race) as people,
        count(*) - count(protection) as before,
        2 * count(protection) - count(*) as error
    from everyone
    where run_id = $1 and replicate <= $3
    group by all
),

blocks as (
    select
        replicate,
        geoid,
        sum(before) as population,
        -- The share of people outside the block's largest group.
        1 - max(before) / sum(before) as diversity,
        sum(error) as total,
        sum(if(people = 'hispanic', error, 0)) as hispanic,
        sum(if(people = 'white', error, 0)) as white,
        sum(if(people = 'black', error, 0)) as black
    from groups
    group by replicate, geoid
),

areas as (
    -- A level is coded by the length of its GEOIDs, and a range of size or diversity by its lower end.
    select
        'level' as topic,
        levels.digits as category,
        sum(blocks.total) as total,
        sum(blocks.hispanic) as hispanic,
        sum(blocks.white) as white,
        sum(blocks.black) as black
    from blocks
    cross join unnest([5, 11, 12, 15]) as levels (digits)
    group by levels.digits, blocks.replicate, left(blocks.geoid, levels.digits)
    having sum(blocks.population) > 0
    union all by name
    select
        'size' as topic,
        list_max(list_filter([1, 5, 10, 25, 50, 100, 250], lambda low: low <= population)) as category,
        * exclude (replicate, geoid, population, diversity)
    from blocks
    where population > 0
    union all by name
    select
        'diversity' as topic,
        list_max(list_filter([0, 10, 20, 30, 40, 50], lambda low: low <= round(100 * diversity, 6))) as category,
        * exclude (replicate, geoid, population, diversity)
    from blocks
    where population > 0
)

select
    topic,
    category,
    people,
    avg(error) as bias,
    avg(abs(error)) as mean_absolute_error
from areas
unpivot (error for people in (total, hispanic, white, black))
group by all
order by all
