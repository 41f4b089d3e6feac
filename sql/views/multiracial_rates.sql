-- Grain: one replicate of a run. Key: run_id, replicate.
select
    shares.run_id,
    shares.replicate,
    sum(case when shares.is_multiracial then shares.pums else 0 end) as pums,
    sum(case when shares.is_multiracial then shares.synthetic else 0 end) as synthetic
from run_store.profile_shares as shares
semi join {{ counties }} as counties on shares.run_id = counties.run_id
where shares.is_first_pass = {{ first_pass }}
group by shares.run_id, shares.replicate
order by shares.run_id, shares.replicate
