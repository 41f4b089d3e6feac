-- Grain: one non-zero count of residents of group quarters, of a block in the given range.
select *
from encoded.quarters_targets
where block_id between getvariable('first_block') and getvariable('last_block')
order by block_id, gq_type, sex, least_age
