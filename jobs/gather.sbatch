#!/bin/bash
# The table and the plot of a study, submitted by the study's own script to follow its cases.

#SBATCH --job-name=lwmpi-gather
#SBATCH --ntasks=1
#SBATCH --threads-per-core=1
#SBATCH --time=00:10:00

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

lwmpi study "$@" --gather
