-- Grain: one block that no households can fill, and why. Key: geoid.
select
    geoid,
    string_agg(reason, '; ' order by length(reason), reason) as reason
from raw.broken_identities
group by geoid
union all
select distinct
    blocks.geoid,
    'no households at all add up to its tables' as reason
from solved.outcomes as outcomes
inner join encoded.blocks as blocks on outcomes.block_id = blocks.block_id
where outcomes.status = 'impossible'
