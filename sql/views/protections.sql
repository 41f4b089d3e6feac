-- Grain: one protection. Key: protection.
select
    protection,
    method,
    rate,
    rho,
    seed,
    list(run_id order by run_id) as run_ids,
    -- 'county' sorts first, so 'state' means that every run started from its state.
    min(starts_from) as starts_from,
    points_digest,
    version,
    max(finished_at) as finished_at
from run_store.protections
group by protection, method, rate, rho, seed, points_digest, version
order by protection
