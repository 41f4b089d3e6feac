-- Grain: one block that may be drawn, with its reconciled totals and the given sums of its cells. Key: block_id.
select
    blocks.block_id,
    blocks.geoid_number,
    blocks.households,
    {% for cells in sums %}
        {{ cells.sql }} as sum_{{ loop.index }},
    {% endfor %}
    blocks.population - blocks.group_quarters as people
from reconcile.blocks as blocks
inner join load.counts as counts on blocks.geoid = counts.geoid
where not blocks.is_contradictory
order by blocks.block_id
