-- Grain: one further member of a makeup, or one row with kind -1 for a makeup that has none.
select
    makeup,
    form,
    unnest(if(len(members) = 0, [-1], members)) as kind
from encoded.makeups
