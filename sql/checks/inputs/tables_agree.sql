-- Grain: one block whose tables contradict each other.
select
    geoid as place,
    array_to_string(list(reason order by length(reason), reason)[1:2], '; ')
    || if(count(*) > 2, concat(' (and ', count(*) - 2, ' more)'), '') as detail
from load.broken_identities
group by geoid
