-- Grain: one form, with what an edit may change of it. Key: form.
-- Someone who lives alone has no family status to change; -1 says so.
select
    least_members,
    most_members,
    has_senior,
    needs_senior,
    in_group_quarters,
    first_kind,
    if(size = 1, -1, is_family::integer) as family_status
from encoded.forms
order by form
