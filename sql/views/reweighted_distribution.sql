-- Grain: one household type of a run's PUMS. Key: run_id, type_id.
-- The paper's reweighted distribution D_λ multiplies a type's probability in the PUMS by (p + λ) / (q + λ), where p and
-- q are the shares of the type's profile among PUMS households and among synthetic households.
-- In a run with --reweight, q comes from the pilot draw, and --multiracial-boost is applied too. In any other run,
-- q comes from replicate 1.
with settings as (
    select
        run_id,
        smoothing is not null as is_reweighted,
        coalesce(smoothing, 0.00001) as smoothing,
        case when smoothing is null then 1 else multiracial_boost end as boost
    from run_store.options
),

scaled as (
    select
        profiles.run_id,
        profiles.type_id,
        settings.smoothing,
        profiles.weight::double / (sum(profiles.weight) over (partition by profiles.run_id))::double as probability,
        probability
        * coalesce((shares.pums + settings.smoothing) / (shares.synthetic + settings.smoothing), 1)
        * case when profiles.is_multiracial then settings.boost else 1 end as weight
    from run_store.profiles as profiles
    inner join settings on profiles.run_id = settings.run_id
    semi join {{ counties }} as counties on profiles.run_id = counties.run_id
    left join run_store.profile_shares as shares
        on
            profiles.run_id = shares.run_id
            and profiles.profile = shares.profile
            and settings.is_reweighted = shares.is_first_pass
            and shares.replicate = 1
    where profiles.weight > 0
),

totals as (
    select
        run_id,
        -- Summed in a fixed order, because a difference in rounding could change what is drawn from these weights.
        sum(weight order by type_id) as weight
    from scaled
    group by run_id
)

select
    scaled.run_id,
    scaled.type_id,
    scaled.probability,
    scaled.weight / totals.weight as reweighted_probability,
    scaled.smoothing
from scaled
inner join totals on scaled.run_id = totals.run_id
