-- Grain: one row if there is no household to draw from.
select
    'the microdata' as place,
    'hold no household' as detail
from load.pums_persons
having count(*) filter (where not in_group_quarters) = 0
