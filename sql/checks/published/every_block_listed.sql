-- Grain: one block of the counties asked for that `blocks` does not list exactly once.
select
    geography.geoid as place,
    concat('is listed ', count(blocks.geoid), ' times') as detail
from load.geography as geography
left join main.blocks as blocks on geography.geoid = blocks.geoid
where geography.is_wanted
group by geography.geoid
having count(blocks.geoid) != 1
