#!/bin/bash
# One run, which requeues itself until it is done:  sbatch jobs/run.sbatch [--set key=value ...]
#SBATCH --job-name=hpclat
#SBATCH --ntasks=8
#SBATCH --time=12:00:00
# Ten minutes before the limit, the run is told to stop. That must be enough for one configuration and a checkpoint.
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append

# module load mpich
hpclat=.venv/bin/hpclat
# --mpi=pmi2 suits MPICH and --mpi=pmix Open MPI; (mpiexec) works too. --wait ends the job if a rank dies.
# --kill-on-bad-exit, which some sites turn on for all, would also kill ranks that are about to exit with 75.
launcher=(srun --mpi=pmi2 --wait=60 --kill-on-bad-exit=0)
run_file=run.toml

# ---- Nothing below needs changing ----

"${launcher[@]}" "$hpclat" run "$run_file" "$@" &
ranks=$!
# A signal ends `wait` early, so wait again after each.
trap 'kill -USR1 "$ranks"; waiting=true' USR1
waiting=true
while $waiting; do
    waiting=false
    wait "$ranks"
    status=$?
done

if ((status == 75)); then
    # One task's job number is also that of its whole array.
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
