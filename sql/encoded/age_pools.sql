-- Grain: one kind of person whose sex and age a table gives, and the pool of kinds that share that table. Key: kind.
select
    kinds.kind,
    pools.pool
from encoded.kinds as kinds
inner join encoded.pools as pools on kinds.race = pools.race and kinds.is_hispanic = pools.is_hispanic
