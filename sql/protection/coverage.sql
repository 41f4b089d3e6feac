-- Grain: one county, and whether its latest run has the protection named $1. Key: county.
select
    shown.state || shown.county as county,
    options.replicates,
    protected.run_id is not null as is_covered
from run_store.shown_counties as shown
inner join run_store.options as options on shown.run_id = options.run_id
left join run_store.protected_counties as protected
    on shown.run_id = protected.run_id and shown.county = protected.county and protected.protection = $1
order by all
