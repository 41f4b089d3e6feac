-- Grain: one row of run_store.protected_counts, from TopDown's cells, numbered as in histogram.sql.
select
    block_id,
    quarters > 0 as in_group_quarters,
    list_extract({{ gq_types }}, quarters) as gq_type,
    adult = 1 as is_adult,
    hispanic = 1 as is_hispanic,
    list_extract({{ races }}, race + 1) as race,
    people
from incoming
