#!/bin/bash
# Strong and weak scaling on this cluster. From the top of a checkout:  sbatch jobs/scaling.sbatch
#SBATCH --job-name=hpclat-scaling
#SBATCH --ntasks=64
#SBATCH --exclusive
#SBATCH --time=01:00:00

# module load mpich
python=.venv/bin/python
launcher="srun --mpi=pmi2"
strong=128,128,128 # a lattice that one rank can hold
weak=32,32,32      # the block of each rank

# ---- Nothing below needs changing ----

ranks=()
for ((count = 1; count <= SLURM_NTASKS; count *= 2)); do ranks+=("$count"); done
"$python" -m tools.benchmarks scaling --launcher "$launcher" --ranks "${ranks[@]}" --strong "$strong" --weak "$weak" "$@"
