#!/bin/bash
# A long run, which saves a checkpoint before each time limit and puts itself back in the queue until it has finished:
#     sbatch --ntasks=256 --time=12:00:00 jobs/production.sbatch CONFIG [key=value ...]

#SBATCH --job-name=lwmpi
#SBATCH --ntasks=2
#SBATCH --threads-per-core=1
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# shellcheck source=jobs/common.sh
source "${LWMPI_JOBS:-$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

if (($# == 0)); then
    echo "Give a configuration: sbatch jobs/production.sbatch CONFIG [key=value ...]" >&2
    exit 2
fi
before=$(lwmpi run "$@" --status)
# An earlier stage has left its kernels in the cache, and compiling would read the whole mesh once more.
if [[ $before == none ]]; then
    lwmpi run "$@" --resume --compile-only
fi

# squeue gives [days-][hours:]minutes:seconds, or a word if the job has no limit.
limit=()
if [[ $(squeue --noheader --job "$SLURM_JOB_ID" --format=%L) =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    part=("${BASH_REMATCH[@]}")
    left=$(((10#${part[2]:-0} * 24 + 10#${part[4]:-0}) * 3600 + 10#${part[5]} * 60 + 10#${part[6]}))
    if ((left <= margin)); then
        echo "The job has $left s left and site.sh keeps a margin of $margin s. Ask for more --time." >&2
        exit 2
    fi
    limit=("time.wall_limit=$((left - margin))")
fi

# On scancel or preemption the ranks get SIGTERM too. Stay until they have written their checkpoint.
trap : TERM
status=0
"${launcher[@]}" lwmpi run "$@" "${limit[@]}" --resume || status=$?

# The launcher's status does not tell: under KillOnBadExit, srun may give the signal that it killed a slower rank with.
# A summary that is as it was says nothing about this job.
after=$(lwmpi run "$@" --status)
if [[ $after != "$before" ]]; then
    case ${after% *} in
    finished) exit 0 ;;
    failed) exit 1 ;;
    stopped) exit 3 ;;
    out-of-time)
        echo "Out of time: requeueing job $SLURM_JOB_ID."
        scontrol requeue "$SLURM_JOB_ID"
        exit 3
        ;;
    esac
fi
exit "$status"
