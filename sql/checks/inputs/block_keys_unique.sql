-- Grain: one GEOID that is malformed or repeated.
select
    geoid as place,
    concat('appears ', count(*), ' times') as detail
from load.places
group by geoid
having count(*) > 1 or not coalesce(regexp_full_match(geoid, '\d{15}'), false)
union all
select
    geoid as place,
    concat('has ', count(*), ' rows of counts') as detail
from load.counts
group by geoid
having count(*) > 1
