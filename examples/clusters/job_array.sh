#!/bin/sh
# sbatch examples/clusters/job_array.sh
# Each task does its share of the grid. If some run out of time, submit the same array again.
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00

exec qinvert sweep examples/sweep.toml --store results --workers 1 --shard "$SLURM_ARRAY_TASK_ID/8"
