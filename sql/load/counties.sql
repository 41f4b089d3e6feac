-- Grain: one county that the block tables hold, whether or not it is wanted. Key: county.
select distinct {{ geoid_part("geoid", "county") }} as county
from load.places
order by county
