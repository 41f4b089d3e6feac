-- Grain: one run with a given fingerprint ($1) and state ($2, if known) that all its counties still show.
select runs.run_id
from run_store.runs as runs
inner join run_store.counties as counties on runs.run_id = counties.run_id
inner join run_store.shown_counties as shown on counties.state = shown.state and counties.county = shown.county
where
    runs.fingerprint = $1
    and runs.state = coalesce($2, runs.state)
    -- Files that gave runs of several states need --state to say which is meant.
    and (
        $2 is not null or (
            select count(distinct other.state) from run_store.runs as other
            where other.fingerprint = $1
        ) = 1
    )
group by runs.run_id
having bool_and(shown.run_id = runs.run_id)
