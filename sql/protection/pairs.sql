-- Grain: one statistic of one key of a user's query in one replicate, before and after.
-- A value is null where its side lacks the key, or has no finite number for it.
with keys as (
    select distinct key from run_store.results
),

padded as (
    select * from run_store.results
    -- A key that a replicate lacks on both sides still counts, if what is missing is zero.
    union all by name
    select
        keys.key,
        unnest(range(1, getvariable('replicates') + 1)) as replicate,
        list_resize([]::double[], len(getvariable('statistics'))) as numbers
    from keys
),

cells as (
    select
        key,
        replicate,
        side,
        unnest(range(1, len(numbers) + 1)) as statistic,
        unnest(list_transform(numbers, lambda number: if(isfinite(number), number, null))) as number
    from padded
)

select
    key,
    replicate,
    statistic,
    coalesce(max(number) filter (where side = 'before'), getvariable('missing')) as before,
    coalesce(max(number) filter (where side = 'after'), getvariable('missing')) as after
from cells
group by key, replicate, statistic
