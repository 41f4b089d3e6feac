-- Grain: one household profile (see profiles.sql) in one replicate, with its share of PUMS and of synthetic households.
-- Rows with is_first_pass come from the pilot draw that --reweight makes before the main draw.
with pums as (
    select
        run_id,
        profile,
        size_class,
        is_multiracial,
        sum(weight)::double / (sum(sum(weight)) over (partition by run_id))::double as pums
    from run_store.profiles
    group by run_id, profile, size_class, is_multiracial
),

drawn as (
    select
        draws.run_id,
        draws.is_first_pass,
        draws.replicate,
        profiles.profile,
        sum(draws.households) as households,
        sum(draws.households) filter (where draws.in_exact_block) as exact_households,
        sum(draws.block_shares) as block_shares
    from run_store.draws as draws
    inner join run_store.profiles as profiles on draws.run_id = profiles.run_id and draws.type_id = profiles.type_id
    group by all
),

totals as (
    select
        run_id,
        is_first_pass,
        replicate,
        sum(households) as households,
        sum(exact_households) as exact_households,
        sum(block_shares) as block_shares
    from drawn
    group by all
)

select
    pums.*,
    totals.is_first_pass,
    totals.replicate,
    coalesce(drawn.households, 0) / totals.households as synthetic,
    coalesce(drawn.exact_households, 0) / totals.exact_households as synthetic_exact_blocks,
    coalesce(drawn.block_shares, 0) / totals.block_shares as synthetic_block_average
from pums
inner join totals on pums.run_id = totals.run_id
left join drawn
    on
        totals.run_id = drawn.run_id
        and totals.is_first_pass = drawn.is_first_pass
        and totals.replicate = drawn.replicate
        and pums.profile = drawn.profile
