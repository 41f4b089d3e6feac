-- Grain: one type not yet stored. Key: type_id.
select
    0 as run_id,
    types.*
from solved.types as types
anti join run_store.types as stored on types.type_id = stored.type_id
