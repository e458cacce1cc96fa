#!/bin/sh
# Prints a man page made from a program's own --help, so that the two cannot differ.
# Usage: man-page.sh PROGRAM SECTION
set -eu
program=$1 name=$(basename "$1")

section() {
    printf '.SH %s\n.nf\n' "$1"
    sed -e 's/\\/\\e/g' -e 's/-/\\-/g' -e "s/'/\\\\(aq/g" -e 's/^\./\\\&./'
    echo .fi
}

printf '.TH %s %s "" "%s"\n' "$name" "$2" "$("$program" --version)"
printf '.SH NAME\n%s \\- solvent charges, fractional diffusion and random fields\n' "$name"
"$program" --help | section DESCRIPTION
if [ "$name" = wavecut ]; then
    for command in $("$program" --help | sed -n 's/^  \([a-z]*\) .*/\1/p'); do
        "$program" "$command" --help | section "\"wavecut $command\""
    done
fi
printf '.SH SEE ALSO\n%s\n' "$([ "$name" = wavecut ] && echo 'wavecutd(8)' || echo 'wavecut(1)')"
