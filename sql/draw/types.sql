-- Grain: one type, of the PUMS's donors or of edited households. Key: type_id.
select * from encode.types
union all
select edits.*
from draw.edited_types as edits
anti join encode.types as types on edits.type_id = types.type_id
