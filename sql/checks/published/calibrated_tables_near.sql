-- Grain: one table that calibration has left far off, in the given replicate.
-- A table of a small group has few donors and is often far off, so the misplaced must also be many.
select
    fit.table_name as place,
    format('{:.1f}% of its {:,} are in the wrong cell', 100 * fit.misplaced, fit.published) as detail
from assemble.table_fit as fit
semi join assemble.table_uses as uses on fit.table_name = uses.table_name and uses.is_target
where
    fit.replicate = {{ replicate }}
    and fit.misplaced > 0.15
    and fit.misplaced * fit.published > (
        select greatest(sum(blocks.population) / 1000, 50) from assemble.blocks as blocks
    )
