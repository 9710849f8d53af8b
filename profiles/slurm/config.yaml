# Slurm. Copy this folder to set your site's partition and account; docs/clusters.md has the details.
__use_yte__: true
__definitions__:
  - from subprocess import getoutput

executor: slurm
jobs: 50
retries: 3  # for a job that was cancelled or ran out of time; it skips the runs that it had finished
latency-wait: 60

# Where Slurm keeps no accounts, sacct never reports a job, and Snakemake would wait for ever.
slurm-status-command: ?"sacct" if "accounting_storage/slurmdbd" in getoutput("scontrol show config") else "squeue"

default-resources:
  mem_mb: 2000  # where the model gives no memory_mb
  runtime: 60  # minutes, until the time of a run is known
  analysis_cores: 4  # for an analysis that runs as one job
  # slurm_partition: compute
  # slurm_account: my-project
