#!/bin/bash
# One case of a study, submitted by the study's own script. The array index is the case's.

#SBATCH --job-name=lwmpi-case
#SBATCH --ntasks=1
#SBATCH --threads-per-core=1
#SBATCH --time=00:30:00

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

"${launcher[@]}" lwmpi study "$@" --case "$SLURM_ARRAY_TASK_ID"
