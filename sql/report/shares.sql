-- Grain: one category of households of a run ($1), with its share of the PUMS and of the replicates.
with categories as (
    select
        type_id,
        probability,
        unnest(['size', 'kind', 'race', 'mix']) as topic,
        unnest([
            if(size >= 7, '7+', size::varchar),
            case when is_family then 'family' when size = 1 then 'alone' else 'nonfamily' end,
            householder_race,
            if(is_multiracial, 'multiracial', 'one_race')
        ]) as category
    from all_runs.household_types
    where run_id = $1
),

pums as (
    select
        topic,
        category,
        sum(probability) as pums
    from categories
    group by topic, category
),

draws as (
    select * from run_store.draws
    where run_id = $1 and not is_first_pass
),

totals as (
    select
        replicate,
        sum(households) as households
    from draws
    group by replicate
),

drawn as (
    select
        categories.topic,
        categories.category,
        draws.replicate,
        sum(draws.households) as households
    from draws
    inner join categories on draws.type_id = categories.type_id
    group by all
)

select
    pums.topic,
    pums.category,
    pums.pums,
    avg(coalesce(drawn.households, 0) / totals.households) as synthetic,
    min(coalesce(drawn.households, 0) / totals.households) as minimum,
    max(coalesce(drawn.households, 0) / totals.households) as maximum
from pums
cross join totals
left join drawn on pums.topic = drawn.topic and pums.category = drawn.category and totals.replicate = drawn.replicate
group by pums.topic, pums.category, pums.pums
order by pums.topic, pums.category
