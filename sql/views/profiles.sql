-- Grain: one household type, with the profile (the paper's nine reported counts) and size class that it falls in.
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
