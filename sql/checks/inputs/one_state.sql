-- Grain: one block of another state than the PUMS.
select
    geography.geoid as place,
    concat('the microdata are of state ', pums.state) as detail
from raw.sf1_geography as geography
cross join raw.pums_state as pums
where geography.geoid[1:2] is distinct from pums.state
