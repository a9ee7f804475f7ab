#!/bin/bash
# The analysis of finished runs. To start it once a run or an array is done:
#   sbatch --dependency="afterok:$(sbatch --parsable jobs/array.sbatch | cut -d';' -f1)" jobs/analyse.sbatch
#SBATCH --job-name=hpclat-analyse
#SBATCH --ntasks=1
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --kill-on-invalid-dep=yes

hpclat=.venv/bin/hpclat
folder=results  # every .h5 file in it is analysed
report=report

# ---- Nothing below needs changing ----

exec "$hpclat" analyse "$folder"/*.h5 --out "$report" "$@"
