-- Grain: one block of another state than the PUMS, unless that is borrowed.
select
    geography.geoid as place,
    concat('the microdata are of state ', pums.state) as detail
from raw.sf1_geography as geography
cross join raw.pums_state as pums
cross join run_store.options as options
where not options.borrow_pums and geography.geoid[1:2] is distinct from pums.state
