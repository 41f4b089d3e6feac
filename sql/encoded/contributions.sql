-- Grain: one dimension to which a person of one kind, in a unit of one form, adds 1.
-- What is counted of the household as a whole is booked to its first person.
with people as (
    select
        forms.*,
        kinds.*,
        roles.position = 0 as is_first,
        roles.position = 0 and not forms.in_group_quarters as is_householder
    from encoded.forms as forms
    cross join encoded.kinds as kinds
    cross join range(2) as roles (position)
    where case when roles.position = 0 then kinds.kind = forms.first_kind else forms.size > 1 end
),

tested as (
    select
        form,
        kind,
        is_first,
        unnest([
            {% for control in controls %}
                case
                    when
                        '{{ control.universe }}' != if(in_group_quarters, 'households', 'group_quarters')
                        and ('{{ control.counted }}' = 'people' or is_first)
                        and ({{ control.condition }})
                        then {{ loop.index0 }}
                end,
            {% endfor %}
        ]) as dimension
    from people
)

select * from tested
where dimension is not null
