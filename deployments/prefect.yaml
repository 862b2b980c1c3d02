# For a team with its own Prefect server and workers. Install cevt where the workers run, then, from any folder:
#
#   export CEVT_CONFIG=/srv/cevt/cevt.toml CEVT_WORK_POOL=risk
#   prefect deploy --all --prefect-file deployments/prefect.yaml
#
# The path is the one that the workers see, and so is the environment that `${…}` in the settings reads.
name: cevt

# The flows come from the installed package: there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  work_pool: &work_pool
    name: "{{ $CEVT_WORK_POOL }}"
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

deployments:
  - name: daily
    entrypoint: cevt.flows.daily.daily
    parameters:
      config: "{{ $CEVT_CONFIG }}"
    schedules:
      - cron: "30 6 * * 2-6"
        timezone: UTC
    concurrency_limit: 1
    work_pool: *work_pool

  # On demand: prefect deployment run cevt-rebuild/rebuild -p 'series=["SPX"]' -p since=2020-03-02
  - name: rebuild
    entrypoint: cevt.flows.daily.rebuild
    parameters:
      config: "{{ $CEVT_CONFIG }}"
    work_pool: *work_pool
