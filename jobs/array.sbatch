#!/bin/bash
# One run for each β and seed, each requeued until it is done:  sbatch jobs/array.sbatch [--set key=value ...]
#SBATCH --job-name=hpclat-array
#SBATCH --array=0-5
#SBATCH --ntasks=8
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append

betas=(5.0 7.4)
seeds=(1 2 3)  # for each β
folder=results
run_job=jobs/run.sbatch  # names the modules, the launcher and the run file; its #SBATCH lines are not used

# ---- Nothing below needs changing ----

runs=$((${#betas[@]} * ${#seeds[@]}))
if ((SLURM_ARRAY_TASK_COUNT != runs || SLURM_ARRAY_TASK_MAX != runs - 1)); then
    echo "${#betas[@]} betas and ${#seeds[@]} seeds need --array=0-$((runs - 1))" >&2
    exit 2
fi
beta=${betas[SLURM_ARRAY_TASK_ID / ${#seeds[@]}]}
seed=${seeds[SLURM_ARRAY_TASK_ID % ${#seeds[@]}]}
exec bash "$run_job" "$@" --set "beta=$beta" --set "seed=$seed" --set "output=$folder/beta${beta}_seed$seed.h5"
