#!/bin/bash
# One run for each β and seed, each requeued until it is done:  sbatch jobs/array.sbatch [--set key=value ...]
# To run some of them again, name their tasks:  sbatch --array=3 jobs/array.sbatch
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
# Any tasks may be chosen on the command line, but the range at the top of this file must hold every run.
last=${SLURM_ARRAY_TASK_MAX:-$runs}
top_is_short() { ((SLURM_ARRAY_TASK_COUNT == last + 1 && last + 1 < runs)) && grep -Eq "^#SBATCH +--array=0-$last\b" "$0"; }
if ((last >= runs)) || top_is_short; then
    echo "${#betas[@]} betas and ${#seeds[@]} seeds need --array=0-$((runs - 1))" >&2
    exit 2
fi
beta=${betas[SLURM_ARRAY_TASK_ID / ${#seeds[@]}]}
seed=${seeds[SLURM_ARRAY_TASK_ID % ${#seeds[@]}]}
exec bash "$run_job" "$@" --set "beta=$beta" --set "seed=$seed" --set "output=$folder/beta${beta}_seed$seed.h5"
