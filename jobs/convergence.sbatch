#!/bin/bash
# The convergence study, as a job array and a job that gathers it. Takes the arguments of `lwmpi study convergence`:
#     sbatch jobs/convergence.sbatch [CONFIG [key=value ...] [--degrees ...] [--elements ...] [--directory DIR]]

#SBATCH --job-name=lwmpi-convergence
#SBATCH --ntasks=1
#SBATCH --threads-per-core=1
#SBATCH --time=00:20:00

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

(($#)) || set -- vortex
submit_array --job-name=lwmpi-convergence convergence "$@"
