-- Grain: one block of the counties asked for that `blocks` does not list exactly once.
select
    scope.geoid as place,
    concat('is listed ', count(blocks.geoid), ' times') as detail
from raw.scope as scope
left join main.blocks as blocks on scope.geoid = blocks.geoid
where scope.is_wanted
group by scope.geoid
having count(blocks.geoid) != 1
