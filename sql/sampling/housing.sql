-- Grain: one block that may be drawn, with its settled totals and the given sums of its cells. Key: block_id.
select
    blocks.block_id,
    blocks.geoid::bigint as label,
    blocks.households,
    {% for cells in sums %}
        {{ cells.sql }} as sum_{{ loop.index }},
    {% endfor %}
    blocks.population - blocks.group_quarters as people
from encoded.blocks as blocks
inner join raw.sf1_counts as counts on blocks.geoid = counts.geoid
where not blocks.is_contradictory
order by blocks.block_id
