-- Grain: one identity that one block breaks.
with tested as (
    select
        geoid,
        unnest([
            {% for identity in identities %}
                case
                    when not ({{ identity.text }})
                        then
                            concat(
                                '{{ identity.text }}, but they are ', {{ identity.left }}, ' and ', {{ identity.right }}
                            )
                end,
            {% endfor %}
        ]) as reason
    from raw.contradictory_blocks
)

select
    geoid,
    'needs ' || reason as reason
from tested
where reason is not null
