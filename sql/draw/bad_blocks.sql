-- Grain: one block that no households can fill, and why. Key: geoid.
select
    geoid,
    string_agg(reason, '; ' order by length(reason), reason) as reason
from load.broken_identities
group by geoid
union all
select distinct
    blocks.geoid,
    concat('no households at all add up to its tables', '. These counts conflict: ' || conflicts.counts) as reason
from draw.outcomes as outcomes
inner join reconcile.blocks as blocks on outcomes.block_id = blocks.block_id
left join draw.conflicts as conflicts on outcomes.block_id = conflicts.block_id
where outcomes.status = 'impossible'
