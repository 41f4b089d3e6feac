-- Grain: one non-zero count of residents of group quarters, of a block in the given range.
select *
from encode.quarters_targets
where block_id between {{ first_block }} and {{ last_block }}
order by block_id, gq_type, sex, least_age
