-- Grain: one Markov chain with one value of its parameter γ or k, summarised over the blocks of a run's mixing study.
select
    chain,
    coalesce('γ = ' || gamma, 'k = ' || k, '') as setting,
    count(*) as blocks,
    count(*) filter (where status != 'done') as too_large,
    count(*) filter (where components > 1) as disconnected,
    format('{:.3g}', median(relaxation_time)) as median_relaxation,
    format('{:.3g}', median(upper_bound)) as median_upper_bound,
    format('{:.3g}', max(upper_bound)) as worst_upper_bound,
    round(1e9 * median(seconds_per_step))::bigint as ns_per_step
from all_runs.mixing_chains
where run_id = {{ run_id }}
group by chain, gamma, k
order by chain desc, gamma asc, k asc
