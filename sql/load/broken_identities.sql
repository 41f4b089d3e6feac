-- Grain: one identity that one block breaks.
with tested as (
    select
        counts.geoid,
        unnest([
            {% for identity in identities %}
                case
                    when not ({{ identity.left.sql }} {{ identity.relation }} {{ identity.right.sql }})
                        then concat(
                            '{{ identity | string | replace("'", "''") }}, but they are ',
                            {{ identity.left.sql }}, ' and ', {{ identity.right.sql }}
                        )
                end,
            {% endfor %}
            null
        ]) as reason
    from load.contradictory_blocks as counts
)

select
    geoid,
    'needs ' || reason as reason
from tested
where reason is not null
