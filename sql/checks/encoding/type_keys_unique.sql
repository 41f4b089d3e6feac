-- Grain: one type_id that is missing, repeated or without weight.
select
    concat('type ', type_id) as place,
    concat('has ', count(*), ' rows, of weight ', min(weight)) as detail
from encode.types
group by type_id
having type_id is null or count(*) > 1 or min(weight) <= 0
