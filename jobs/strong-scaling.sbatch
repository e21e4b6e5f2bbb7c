#!/bin/bash
# One mesh on more and more ranks: a job for each rank count, and one that gathers them.
#     sbatch jobs/strong-scaling.sbatch [CONFIG [key=value ...] [--ranks N ...] [--directory DIR]]

#SBATCH --job-name=lwmpi-strong-scaling
#SBATCH --ntasks=1
#SBATCH --threads-per-core=1
#SBATCH --time=00:20:00

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

(($#)) || set -- vortex "mesh.elements=[512,512]"
submit_scaling "$@"
