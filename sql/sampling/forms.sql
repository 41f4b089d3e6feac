-- Grain: one form, with what an edit may change of it. Key: form.
-- Someone who lives alone has no family status to change; -1 says so.
select
    forms.least_members,
    forms.most_members,
    forms.has_senior,
    forms.needs_senior,
    forms.needs_child,
    coalesce(forms.has_child, true) as allows_child,
    forms.in_group_quarters,
    dense_rank() over (order by kinds.race, kinds.is_hispanic) as race_and_origin,
    kinds.band,
    not kinds.is_adult and not forms.in_group_quarters as is_headed_by_child,
    if(forms.size = 1, -1, forms.is_family::integer) as family_status
from encoded.forms as forms
inner join encoded.kinds as kinds on forms.first_kind = kinds.kind
order by forms.form
