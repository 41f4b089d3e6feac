-- Grain: one county that can be exported, with its number of replicates. Key: state, county.
select
    counties.state,
    counties.county,
    max(options.replicates) as replicates
from {{ counties }} as counties
inner join run_store.options as options on counties.run_id = options.run_id
group by counties.state, counties.county
order by counties.state, counties.county
