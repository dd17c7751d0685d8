#!/bin/bash
#SBATCH --job-name=cflase
#SBATCH --requeue
#SBATCH --open-mode=append

# usage: sbatch [SBATCH_OPTION...] run.sbatch COMMAND CASE [OPTION...]
# Runs cflase on the job's ranks. Near the wall time the run writes a checkpoint, and the job requeues itself to go on.
# docs/clusters.md lists the variables that it reads. jobs/array puts "--array FOLDER [--offset N]" before COMMAND.
set -euo pipefail

say() {
  echo "run.sbatch: $*" >&2
}

refuse() {
  say "$@"
  exit 2
}

[[ -n ${SLURM_JOB_ID:-} && $# -ge 2 ]] || refuse "usage: sbatch [SBATCH_OPTION...] run.sbatch COMMAND CASE [OPTION...]"
program=$(command -v "${CFLASE:-cflase}") || refuse "${CFLASE:-cflase} is not found. Set CFLASE to the program's path."
most_requeues=${CFLASE_REQUEUES:-50}
[[ $most_requeues =~ ^[0-9]+$ && ${CFLASE_MARGIN:-0} =~ ^[0-9]+$ ]] ||
  refuse "CFLASE_REQUEUES and CFLASE_MARGIN must be whole numbers."
read -ra launcher <<<"${CFLASE_LAUNCHER:-$(command -v mpirun >/dev/null && echo mpirun || echo srun)}"

job=$SLURM_JOB_ID
# One task of an array has the number of the whole array.
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

options=()
[[ " $* " == *" --resume "* ]] || options+=(--resume)
[[ " $* " != *" --overwrite "* ]] ||
  refuse "--overwrite would discard the run at each requeue. Remove the folder, or choose another."

if [[ $1 == --array ]]; then
  plan=$2/array.txt
  folder=$2 task=$SLURM_ARRAY_TASK_ID
  shift 2
  if [[ $1 == --offset ]]; then
    task=$((task + $2))
    shift 2
  fi
  entry() { sed -n "s/^$1 //p" "$plan"; }
  # A sweep from Python may have several keys, with tabs between them.
  IFS=$'\t' read -ra keys <<<"$(entry key)"
  IFS=$'\t' read -ra values <<<"$(entry value | sed -n "${task}p")"
  ((${#keys[@]} == ${#values[@]})) || refuse "$plan lacks the values of task $task. Restore it."
  options+=(-o "$folder/$task")
  for k in "${!keys[@]}"; do options+=("--${keys[k]}=${values[k]}"); done
  [[ $(sha256sum <"$2") == "$(entry checksum) "* ]] ||
    refuse "$2 has changed since the array was submitted. Restore it, or submit the array into another folder."
fi

# The folder that cflase writes to.
output_folder() {
  local case=${2##*/} previous='' word
  local folder=results/${case%.*}
  for word in "${options[@]}" "$@"; do
    [[ $word != -- ]] || break
    [[ $previous != -o && $previous != --output ]] || folder=$word
    [[ $word != --output=* ]] || folder=${word#*=}
    previous=$word
  done
  echo "$folder"
}

checkpoints() {
  find "$(output_folder "$@")/" -maxdepth 1 -name 'checkpoint*.h5' -printf '%f %T@\n' 2>/dev/null | sort || true
}
found=$(checkpoints "$@")

# SLURM_NTASKS is unset unless the job asked for a number of tasks. The list of tasks by node reads as "32(x3),16".
rank_count() {
  local total=0 group groups
  if [[ -n ${SLURM_NTASKS:-${SLURM_NPROCS:-}} ]]; then
    total=${SLURM_NTASKS:-$SLURM_NPROCS}
  elif [[ -z ${SLURM_NTASKS_PER_NODE:-} && -n ${SLURM_TASKS_PER_NODE:-} ]]; then
    IFS=, read -ra groups <<<"$SLURM_TASKS_PER_NODE"
    for group in "${groups[@]}"; do
      [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] ||
        refuse "Cannot count the tasks of SLURM_TASKS_PER_NODE=$SLURM_TASKS_PER_NODE. Submit with --ntasks."
      total=$((total + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
    done
  else
    total=$((${SLURM_NTASKS_PER_NODE:-1} * ${SLURM_JOB_NUM_NODES:-${SLURM_NNODES:-1}}))
  fi
  echo "$total"
}
ranks=$(rank_count)

# A busy controller lets a request time out now and then.
patiently() {
  local pause
  for pause in 1 2 4 8; do
    ! "$@" || return 0
    sleep "$pause"
  done
  "$@"
}

# ask FORMAT prints what squeue says of this job, and fails if that is nothing.
# shellcheck disable=SC2317
ask() {
  local answer
  answer=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$job" --format="$1") && [[ -n $answer ]] && echo "$answer"
}

# set_times END sets the seconds that are left, and those kept back.
set_times() {
  left=$(($1 - $(date +%s)))
  margin=$((10#${CFLASE_MARGIN:-$((left < 1200 ? (left > 0 ? left / 10 : 0) : 120))}))
}

# A job without a time limit ends in a year, or has a word for its end. From 23.02 on, SLURM also has a variable for it.
end=$(patiently ask %e) || end=${SLURM_JOB_END_TIME:-}
patience=infinity
if [[ $end =~ ^[0-9]+$ ]]; then
  set_times "$end"
  ((margin < left)) || refuse "The job has $left s, and CFLASE_MARGIN keeps back $margin. Lower it, or raise --time."
  [[ " $*" == *" --checkpoint.walltime"* ]] || options+=("--checkpoint.walltime=$((left - margin))")
  patience=$((left - margin / 2))
elif [[ -z $end ]]; then
  say "squeue does not tell when job $job ends. The run starts, and squeue is asked again."
fi

# SLURM sends SIGTERM to the ranks itself, when it ends a job. The script only has to outlast their checkpoint.
ended=false overran=false run=''
trap 'ended=true' TERM
trap 'kill -USR1 "$run" 2>/dev/null || true' USR1
"${launcher[@]}" -n "$ranks" "$program" "${options[@]}" "$@" &
run=$!

# A run cannot stop within a long step, such as the search for its states. The next job starts that step with more time.
trap 'overran=true; kill -TERM "$run" 2>/dev/null || true' ALRM
(
  trap 'kill $! 2>/dev/null; exit' TERM
  doze() {
    sleep "$1" >/dev/null 2>&1 &
    wait $!
  }
  # A run that started without a wall time is stopped by a signal instead.
  while [[ -z $end ]]; do
    doze 30
    end=$(ask %e 2>/dev/null) || continue
    [[ $end =~ ^[0-9]+$ ]] || break
    set_times "$end"
    doze $((left > margin ? left - margin : 0))
    kill -USR1 $$
    patience=$((margin / 2))
  done
  doze "$patience"
  kill -ALRM $$
) &
alarm=$!

# Bash's wait loses the status of a run that ends just as a signal comes, and then hangs. So the run is polled.
while kill -0 "$run" 2>/dev/null; do sleep 0.1 || true; done
status=0
wait "$run" || status=$?
# A signal that comes just as the subshell starts is lost.
while kill "$alarm" 2>/dev/null; do sleep 0.05; done

if $overran && ((status != 0)); then
  if [[ $(checkpoints "$@") == "$found" ]]; then
    say "The time is up, and the run has written no checkpoint in this job. Submit it again with a longer --time."
    exit 1
  fi
  say "The time is up within a step, which the next job repeats."
elif ((status != 3)); then
  exit "$status"
fi

# A requeue would bring a cancelled job back. SLURM signals a job that it ends, so silence from squeue means no end.
is_over() {
  local state
  ! $ended || return 0
  state=$(patiently ask %T) || state=RUNNING
  $ended || [[ ! $state =~ ^(RUNNING|CONFIGURING|RESIZING|SIGNALING|STOPPED|SUSPENDED)$ ]]
}

# A request that timed out may have been granted all the same, and then SLURM ends this script.
# shellcheck disable=SC2317
requeue() {
  $ended || scontrol requeue "$job"
}

if is_over; then
  say "SLURM has ended the job. The same command goes on from the checkpoint."
elif ((${SLURM_RESTART_COUNT:-0} >= 10#$most_requeues)); then
  say "The run is unfinished after $most_requeues requeues. The same command goes on from the checkpoint."
else
  say "Requeueing job $job."
  patiently requeue || say "The requeue was refused. The same command goes on from the checkpoint."
fi
exit 3
