# shellcheck shell=bash
# What the job scripts share. They are submitted from the checkout, or with LWMPI_JOBS naming this directory.

set -euo pipefail
LWMPI_JOBS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export LWMPI_JOBS

# Module systems read variables that are not set.
set +u
# shellcheck source=jobs/site.sh
source "${LWMPI_SITE:-$LWMPI_JOBS/site.sh}"
set -u

# An environment that is already active is used. Otherwise the checkout's is, which is made on first use.
if ! command -v lwmpi >/dev/null; then
    PATH=$("$LWMPI_JOBS/../tools/env" printenv PATH)
fi

# compile CONFIG [argument ...]: fill the kernel cache from one process, so that no rank has to wait for it.
compile() {
    local argument previous='' settings=("$1")
    for argument in "${@:2}"; do
        if [[ $argument == [!-]*=* && $previous != --directory ]]; then
            settings+=("$argument")
        fi
        previous=$argument
    done
    lwmpi run "${settings[@]}" --compile-only
}

# submit SBATCH_ARGUMENT ...: print the new job's id. This job's own size must not pass to it through the environment.
submit() (
    for name in "${!SLURM_@}"; do
        [[ $name == SLURM_CONF ]] || unset "$name"
    done
    id=$(sbatch --parsable "$@") || exit
    echo "${id%%;*}"
)

# gather_after JOB[:JOB ...] STUDY ARGUMENT ...: also after a failure, so that the other cases still give their table.
gather_after() {
    local id
    id=$(submit --dependency="afterany:$1" "$LWMPI_JOBS/gather.sbatch" "${@:2}")
    echo "The cases run as job ${1//:/, }, and job $id gathers them."
}

# submit_array SBATCH_OPTION STUDY ARGUMENT ...: one array task a case.
submit_array() {
    local cases id
    cases=$(lwmpi study "${@:2}" --list | wc -l)
    id=$(submit "$1" --array="0-$((cases - 1))" --ntasks="$case_ranks" --time="$case_time" \
        "$LWMPI_JOBS/case.sbatch" "${@:2}")
    gather_after "$id" "${@:2}"
}

# submit_scaling ARGUMENT ...: the tasks of an array all have one size, so each rank count is an array of its own.
submit_scaling() {
    local cases index label request refusal id ids=''
    [[ " $* " == *" --ranks"[\ =]* ]] || set -- "$@" --ranks "${scaling_ranks[@]}"
    cases=$(lwmpi study scaling "$@" --list)
    compile "$@"
    while read -r index label; do
        request=(--exclusive --array="$index" --ntasks="${label#ranks-}" --time="$case_time" "$LWMPI_JOBS/case.sbatch")
        # SLURM may accept a job that is too large for the partition, and the gathering would wait for it for ever.
        if ! refusal=$(submit --test-only "${request[@]}" 2>&1); then
            echo "The case $label is left out: $refusal" >&2
            continue
        fi
        id=$(submit "${request[@]}" scaling "$@")
        ids+=${ids:+:}$id
    done <<<"$cases"
    [[ $ids ]]
    gather_after "$ids" scaling "$@"
}
