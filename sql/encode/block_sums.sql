-- Grain: one of the given sums of cells, in one block. Key: block_id, position (of the sum in the list). No zeros.
-- Blocks whose tables contradict each other are left out.
with wide as (
    select
        {% for cells in sums %}
            nullif({{ cells.sql }}, 0) as "{{ loop.index0 }}",
        {% endfor %}
        geography.block_id
    from load.counts as counts
    inner join load.geography as geography on counts.geoid = geography.geoid
    anti join load.contradictory_blocks as bad on counts.geoid = bad.geoid
),

tall as (
    unpivot wide on columns(* exclude (block_id)) into name position value amount
)

select
    block_id,
    position::smallint as position,
    amount::integer as amount
from tall
