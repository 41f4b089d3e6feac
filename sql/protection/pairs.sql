-- Grain: one statistic for one key of a user's query in one replicate, with its values before and after the protection.
-- A value is missing if the query returned no row for the key, or a number that is not finite. It is then null,
-- or zero with --missing-as-zero.
{% set missing = 0 if missing_as_zero else "null" %}
with keys as (
    select distinct key from run_store.results
),

padded as (
    select * from run_store.results
    -- Give every key a row in every replicate. With --missing-as-zero, a key that a replicate has neither before
    -- nor after the protection must count as zero in both.
    union all by name
    select
        keys.key,
        unnest(range(1, {{ shared_replicates }} + 1)) as replicate,
        list_resize([]::double[], {{ statistics | length }}) as numbers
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
    coalesce(max(number) filter (where side = 'before'), {{ missing }}) as before,
    coalesce(max(number) filter (where side = 'after'), {{ missing }}) as after
from cells
group by key, replicate, statistic
