#!/bin/sh
#SBATCH --job-name=wavecut-samples
#SBATCH --array=0-19
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
# One Monte Carlo run in parts: sbatch slurm-samples.sh mesh.msh --length 0.5
# Each task has a private daemon on the shared store. One builds, and the others wait for its file.
set -eu
each=${SAMPLES_PER_TASK:-500}
exec wavecut field "$@" --store "${WAVECUT_STORE:-$PWD/wavecut-store}" --seed "${SEED:-1}" \
    --first $((SLURM_ARRAY_TASK_ID * each)) --count "$each" -o "samples-$SLURM_ARRAY_TASK_ID.npy"
