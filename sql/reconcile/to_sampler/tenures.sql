-- Grain: one non-zero count of households by tenure, of a block in the given range.
select *
from reconcile.tenure_targets
where block_id between {{ first_block }} and {{ last_block }}
order by block_id, tenure
