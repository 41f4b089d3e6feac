-- Grain: one block in scope that breaks an identity. Key: geoid.
select counts.*
from raw.sf1_counts as counts
semi join raw.scope as scope on counts.geoid = scope.geoid
where not (
    true
    {% for identity in identities %}
        and {{ identity.left.sql }} {{ identity.relation }} {{ identity.right.sql }}
    {% endfor %}
)
