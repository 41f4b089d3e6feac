# Deployments for a Prefect work pool whose workers have blocksynth installed. See docs/operations.md.
# BLOCKSYNTH_FOLDER, read by `prefect deploy`, is the folder on the worker that holds the warehouse.
name: blocksynth

# The flows are imported from the installed package. Without this step a run would start in a temporary
# folder, and a warehouse with a relative path would vanish with it.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $BLOCKSYNTH_FOLDER }}"

deployments:
  - name: nightly
    description: Synthesise the states. A state whose inputs and options have not changed is left as it is.
    entrypoint: blocksynth.flows.synthesis.synthesize
    work_pool:
      name: blocksynth
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    # The options of `blocksynth run`. Without sf1 and pums, the Census Bureau's files are downloaded.
    parameters:
      state: ["DE"]
      warehouse: blocksynth.duckdb

  - name: households
    description: Export the households that the warehouse shows.
    entrypoint: blocksynth.flows.exporting.export
    work_pool:
      name: blocksynth
    # The options of `blocksynth export`.
    parameters:
      table: households
      to: households.parquet
      overwrite: true
      warehouse: blocksynth.duckdb
