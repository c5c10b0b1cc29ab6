# shellcheck shell=bash
# Runs the commands of .ci/run, in turn or side by side, and says what time each took. A command may be a function.
# It also makes the folder $scratch, which is removed at the end.

scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT
cores=$(getconf _NPROCESSORS_ONLN)
job_count=0

# Runs a command in the foreground. If it fails, so does the script.
now() {
    local words="$*"
    local TIMEFORMAT="--- %0R s, with %0U s of user time and %0S s of system time: ${words//%/%%}"
    time "$@"
}

# Usage: in_background NICENESS COMMAND... Starts a command as a job, whose output is shown when it ends.
in_background() {
    local log=$scratch/job-$((++job_count)).log
    {
        renice -n "$1" -p "$BASHPID" > /dev/null
        # An `if` or an `||` here would turn `set -e` off within the command.
        set +e
        (set -e; now "${@:2}") > "$log" 2>&1
        status=$?
        cat "$log"
        ((status == 0)) || echo "FAILED with status $status: ${*:2}" | tee -a "$scratch/failures"
    } &
}

# Waits until there are fewer jobs than cores, and then starts a command as a job of low priority.
enqueue() {
    while (($(jobs -pr | wc -l) >= cores)); do
        sleep 0.5
    done
    in_background 10 "$@"
}

# Waits for all jobs. If any has failed, it names those and ends the script.
finish_jobs() {
    wait
    if [[ -f $scratch/failures ]]; then
        cat "$scratch/failures" >&2
        exit 1
    fi
}
