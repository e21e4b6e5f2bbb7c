#!/bin/bash
# A mesh that grows with the ranks, from that of CONFIG on one: a job for each rank count, and one that gathers them.
#     sbatch jobs/weak-scaling.sbatch [CONFIG [key=value ...] [--ranks N ...] [--directory DIR]]

#SBATCH --job-name=lwmpi-weak-scaling
#SBATCH --ntasks=1
#SBATCH --threads-per-core=1
#SBATCH --time=00:20:00

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

(($#)) || set -- vortex "mesh.elements=[64,64]"
submit_scaling "$@" --weak
