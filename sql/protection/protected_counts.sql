-- Grain: one non-empty cell of one block's histogram after TopDown, as a row of run_store.protected_counts.
-- The table incoming has the categories as numbers (see histogram.sql), which this turns back into words.
select
    block_id,
    quarters > 0 as in_group_quarters,
    list_extract({{ gq_types }}, quarters) as gq_type,
    adult = 1 as is_adult,
    hispanic = 1 as is_hispanic,
    list_extract({{ races }}, race + 1) as race,
    people
from incoming
