-- Grain: one household type, with its size class and its profile. The profile is the nine counts that the paper
-- reports for a household: members of each of the seven races, Hispanic members, and adults.
select
    run_id,
    type_id,
    weight,
    is_multiracial,
    [white, black, aian, asian, nhpi, other, two_or_more, hispanic, adults] as profile,
    case
        when size = 1 and hispanic = 1 then '1H'
        when size = 1 then '1N'
        when size >= 7 then '7+'
        else size::varchar
    end as size_class
from run_store.types
where not in_group_quarters
