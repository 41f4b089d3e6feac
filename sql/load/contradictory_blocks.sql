-- Grain: one block whose counts break an identity, with all its counts. Key: geoid.
select counts.*
from load.counts as counts
semi join load.geography as geography on counts.geoid = geography.geoid
where not (
    true
    {% for identity in identities %}
        and {{ identity.left.sql }} {{ identity.relation }} {{ identity.right.sql }}
    {% endfor %}
)
