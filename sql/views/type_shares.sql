-- Grain: one household profile (see profiles.sql) of a run. Those whose share differs most from the PUMS come first.
select
    shares.run_id,
    {% for race in races %}
        shares.profile[{{ loop.index }}] as {{ race }},
    {% endfor %}
    shares.profile[8] as hispanic,
    shares.profile[9] as adults,
    shares.size_class,
    shares.is_multiracial,
    min(shares.pums) as pums,
    avg(shares.synthetic) as synthetic,
    stddev_samp(shares.synthetic) as synthetic_sd,
    avg(shares.synthetic) - min(shares.pums) as excess
from run_store.profile_shares as shares
semi join {{ counties }} as counties on shares.run_id = counties.run_id
where shares.is_first_pass = {{ first_pass }}
group by shares.run_id, shares.profile, shares.size_class, shares.is_multiracial
having min(shares.pums) > 0 or max(shares.synthetic) > 0
order by shares.run_id asc, abs(excess) desc, shares.profile asc
