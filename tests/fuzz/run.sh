#!/bin/sh
# What `make fuzz` does. Usage: run.sh FOLDER [LIBFUZZER OPTION]...; FUZZ_JOBS targets run at a time.
set -eu
folder=$1
shift
PYTHONPATH=tests/support /usr/bin/python3 -B tests/fuzz/seeds.py "$folder/targets/corpus"
cd "$folder/targets"
for target in corpus/*; do
    target=${target#corpus/}
    case $target in
    request | array | store) ln -sf ../daemon "$target" ;;
    *) ln -sf ../readers "$target" ;;
    esac
    echo "$target"
done >list
export OPENBLAS_NUM_THREADS=1 OMP_THREAD_LIMIT=1 WAVECUT_SIMD=portable
# shellcheck disable=SC2016 # the inner shell expands it
xargs -P "${FUZZ_JOBS:-2}" -I '{}' sh -c '
    if "./$0" -seed=1 -max_len=4096 -timeout=60 -artifact_prefix="$0-" "$@" "corpus/$0" 2>"$0.log"; then
        echo "$0: $(tail -n 1 "$0.log")"
    else
        echo "$0 failed:" && tail -n 60 "$0.log" && false
    fi' '{}' "$@" <list
