-- Grain: one block of another state than the PUMS, unless that is borrowed.
select
    geography.geoid as place,
    concat('the microdata are of state ', pums.state) as detail
from load.geography as geography
cross join load.pums_state as pums
where not {{ borrow_pums }} and geography.state is distinct from pums.state
