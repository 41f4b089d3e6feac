-- Grain: one statistic of one key of a user's query, over the replicates that have it on both sides.
select
    pairs.key,
    list_extract(getvariable('statistics'), pairs.statistic) as statistic,
    avg(pairs.before) as before,
    avg(pairs.after) as after,
    avg(pairs.after - pairs.before) as bias,
    stddev_samp(pairs.after - pairs.before) / sqrt(count(*)) as standard_error,
    sqrt(avg((pairs.after - pairs.before) ** 2)) as rmse
from run_store.pairs as pairs
where pairs.before is not null and pairs.after is not null
group by pairs.key, pairs.statistic
order by pairs.key, pairs.statistic
