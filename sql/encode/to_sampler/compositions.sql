-- Grain: one member of a composition other than the householder. If it has none, one row with category -1.
select
    composition,
    household_category,
    unnest(if(len(members) = 0, [-1], members)) as person_category
from encode.compositions
