-- Grain: one type, of the PUMS or from outside it. Key: type_id.
select * from encoded.types
union all
select edits.*
from edited.types as edits
anti join encoded.types as types on edits.type_id = types.type_id
