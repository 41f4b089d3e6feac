-- Grain: one block of a run ($1) that has coordinates, the most populous last. Key: geoid.
select
    latitude,
    -- The Aleutians reach past the 180th meridian.
    if(longitude > 0 and state = '02', longitude - 360, longitude) as longitude,
    population,
    status,
    method
from all_runs.blocks
where run_id = $1 and abs(latitude) < 90 and abs(longitude) <= 180
order by population, geoid
