-- Grain: one block in scope, with its published totals. Key: block_id.
select
    scope.block_id,
    scope.geoid,
    scope.is_wanted,
    coalesce(counts.p5_1, 0) as population,
    coalesce({{ totals.households }}, 0) as households,
    coalesce({{ totals.group_quarters }}, 0) as group_quarters,
    scope.geoid in (select bad.geoid from raw.contradictory_blocks as bad) as is_contradictory
from raw.scope as scope
left join raw.sf1_counts as counts on scope.geoid = counts.geoid
order by scope.block_id
