# shellcheck shell=bash disable=SC2034
# All that differs between clusters. Every job reads this file; read it yourself before sbatch: source jobs/site.sh

# export SBATCH_ACCOUNT=my-project
# export SBATCH_PARTITION=compute

# As it stands, lwmpi brings its own MPICH. For the cluster's fast network, use the site's MPI:
# module load python openmpi
# export LWMPI_MPI=system
# Every job asks for --threads-per-core=1. Do not add --hint: SLURM ignores it beside that, or beside --cpu-bind.
launcher=(srun --mpi=pmi2 --cpu-bind=cores)

# Somewhere that all nodes can read. The default is ~/.cache/lwmpi.
# export LWMPI_CACHE=/scratch/$USER/lwmpi

# Seconds kept free at the end of a production job, for the launcher and for the last checkpoint.
margin=180

# Studies: the time limit of one case, the ranks of a convergence or wall-clock case, and the ranks to scale over.
case_time=00:30:00
case_ranks=1
scaling_ranks=(1 2 4 8 16 32 64)
