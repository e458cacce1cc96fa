#!/bin/sh
#SBATCH --job-name=wavecut-molecules
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
# A task for each line of a list of files; the result of FILE goes to FILE.json:
#   sbatch --array=1-"$(wc -l <list)" slurm-molecules.sh list --solvent water
set -eu
molecule=$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$1")
shift
case $molecule in -*) molecule=./$molecule ;; esac
exec wavecut pcm "$molecule" "$@" --store "${WAVECUT_STORE:-$PWD/wavecut-store}" --json >"$molecule.json"
