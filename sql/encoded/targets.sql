-- Grain: one non-zero count that a block in scope must meet. Key: block_id, dimension (the sum's place).
with wide as (
    select
        {% for cells in sums %}
            nullif({{ cells.sql }}, 0) as "{{ loop.index0 }}",
        {% endfor %}
        scope.block_id
    from raw.sf1_counts as counts
    inner join raw.scope as scope on counts.geoid = scope.geoid
    anti join raw.contradictory_blocks as bad on counts.geoid = bad.geoid
),

tall as (
    unpivot wide on columns(* exclude (block_id)) into name dimension value amount
)

select
    block_id,
    dimension::smallint as dimension,
    amount::integer as amount
from tall
