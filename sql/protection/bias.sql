-- Grain: one statistic for one key of a user's query. Key: key, statistic.
-- Each figure is taken over the replicates that have a value both before and after the protection.
select
    pairs.key,
    case pairs.statistic
        {% for name in statistics %}
            when {{ loop.index }} then {{ literal(name) }}
        {% endfor %}
    end as statistic,
    avg(pairs.before) as before,
    avg(pairs.after) as after,
    avg(pairs.after - pairs.before) as bias,
    stddev_samp(pairs.after - pairs.before) / sqrt(count(*)) as standard_error,
    sqrt(avg((pairs.after - pairs.before) ** 2)) as rmse
from run_store.pairs as pairs
where pairs.before is not null and pairs.after is not null
group by pairs.key, pairs.statistic
order by pairs.key, pairs.statistic
