#!/bin/bash
#SBATCH --job-name=cflase
#SBATCH --requeue
#SBATCH --open-mode=append

# usage: sbatch [SBATCH_OPTION...] run.sbatch COMMAND CASE [OPTION...]
# Runs cflase on the job's ranks. Near the wall time the run writes a checkpoint, and the job requeues itself to go on.
# docs/clusters.md lists the variables that it reads. jobs/array puts "--array FOLDER" before COMMAND.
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
  options+=(-o "$2/$SLURM_ARRAY_TASK_ID")
  shift 2
  entry() { sed -n "s/^$1 //p" "$plan"; }
  options+=("--$(entry key)=$(entry value | sed -n "${SLURM_ARRAY_TASK_ID}p")")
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

# A job without a time limit ends in a year, or has a word for its end.
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$job" --format=%e) ||
  { say "squeue does not tell when job $job ends."; exit 1; }
patience=infinity
if [[ $end =~ ^[0-9]+$ ]]; then
  left=$((end - $(date +%s)))
  margin=$((10#${CFLASE_MARGIN:-$((left < 1200 ? left / 10 : 120))}))
  ((margin < left)) || refuse "The job has $left s, and CFLASE_MARGIN keeps back $margin. Lower it, or raise --time."
  [[ " $*" == *" --checkpoint.walltime"* ]] || options+=("--checkpoint.walltime=$((left - margin))")
  patience=$((left - margin / 2))
fi

# SLURM sends SIGTERM to the ranks itself, when it ends a job. The script only has to outlast their checkpoint.
ended=false overran=false run=''
trap 'ended=true' TERM
trap 'kill -USR1 "$run" 2>/dev/null || true' USR1
"${launcher[@]}" -n "${SLURM_NTASKS:-${SLURM_JOB_NUM_NODES:-1}}" "$program" "${options[@]}" "$@" &
run=$!

# A run cannot stop within a long step, such as the search for its states. The next job starts that step with more time.
trap 'overran=true; kill -TERM "$run" 2>/dev/null || true' ALRM
(
  trap 'kill $!' TERM
  sleep "$patience" &
  wait $! && kill -ALRM $$
) &
alarm=$!

# A signal ends the wait early.
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
status=0
wait "$run" || status=$?
kill "$alarm" 2>/dev/null || true

if $overran && ((status != 0)); then
  if [[ $(checkpoints "$@") == "$found" ]]; then
    say "The time is up, and the run has written no checkpoint in this job. Submit it again with a longer --time."
    exit 1
  fi
  say "The time is up within a step, which the next job repeats."
elif ((status != 3)); then
  exit "$status"
fi

# A requeue would bring a cancelled job back.
if $ended || [[ $(squeue --noheader --jobs="$job" --format=%T) != RUNNING ]]; then
  say "SLURM has ended the job. The same command goes on from the checkpoint."
elif ((${SLURM_RESTART_COUNT:-0} >= 10#$most_requeues)); then
  say "The run is unfinished after $most_requeues requeues. The same command goes on from the checkpoint."
else
  say "Requeueing job $job."
  scontrol requeue "$job" || say "The requeue was refused. The same command goes on from the checkpoint."
fi
exit 3
