-- Grain: one PUMS unit with a repeated person, a bad weight, or other than one householder.
select
    concat('unit ', unit) as place,
    'needs distinct person numbers, one positive weight and one householder' as detail
from load.pums_persons
group by unit
having not coalesce(
    count(*) = count(distinct person_number)
    and min(weight) > 0
    and min(weight) = max(weight)
    and if(bool_or(in_group_quarters), count(*), count_if(relationship = 'householder')) = 1,
    false
)
