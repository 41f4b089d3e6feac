-- Grain: one non-zero count of households by tenure, of a block in the given range.
select *
from encoded.tenure_targets
where block_id between getvariable('first_block') and getvariable('last_block')
