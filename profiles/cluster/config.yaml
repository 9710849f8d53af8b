# Any scheduler, through three commands. These are Slurm's: copy this folder and put in your own.
# docs/clusters.md has the details.
executor: cluster-generic
jobs: 50
retries: 3  # for a job that was cancelled or ran out of time; it skips the runs that it had finished
latency-wait: 60

# Is given the job's script, and prints the job's id.
cluster-generic-submit-cmd: >-
  sbatch --parsable --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
  --output=.snakemake/log/job-%j.log

# Is given the id, and prints running, success or failed. Without it, a job that was killed is never noticed.
# Snakemake takes at most 255 characters here; for more, name a script in this folder.
cluster-generic-status-cmd: >-
  status() {
  case "$(squeue --noheader --states=all --format=%t --jobs="$1" 2>&1)" in
  CD) echo success ;;
  CA|F|TO|DL|OOM|NF|BF|PR|*"Invalid job id"*) echo failed ;;
  *) echo running ;;
  esac; }; status

# One program, which is given ids.
cluster-generic-cancel-cmd: scancel

default-resources:
  mem_mb: 2000  # where the model gives no memory_mb
  runtime: 60  # minutes, until the time of a run is known
  analysis_cores: 4  # for an analysis that runs as one job
