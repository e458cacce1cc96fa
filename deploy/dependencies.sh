#!/bin/sh
# Installs the missing Debian packages of the named groups, and says which. With --list, only prints
# the packages of those groups.
set -eu

packages_of() {
    case $1 in
    build)
        echo gcc libc6-dev make binutils libmicrohttpd-dev libjansson-dev libsuitesparse-dev \
            libmetis-dev libuv1-dev libopenblas-dev libsodium-dev libxxhash-dev libmuparser-dev \
            libfftw3-dev libcurl4-openssl-dev libcairo2-dev libexpat1-dev libunistring-dev \
            zlib1g-dev fonts-dejavu-core
        ;;
    test)
        echo libcmocka-dev python3-numpy python3-scipy python3-pytest python3-pytest-xdist \
            python3-jsonschema python3-meshio python3-gemmi python3-pil python3-ase gfortran pkgconf openssl
        ;;
    bench) echo libhmat-oss-dev python3-numpy python3-pytest python3-matplotlib psi4 apbs r-cran-fields ;;
    package) echo dpkg-dev ;;
    image) echo mmdebstrap buildah ;;
    ci)
        echo clang libclang-rt-dev clang-format clang-tidy flake8 mypy shellcheck psi4 haproxy \
            prometheus git python3-pip python3-venv python3-setuptools python3-wheel curl \
            libblis4-serial slurmctld slurmd slurm-client munge r-cran-gstat r-cran-nlme python3-vtk9 gdal-bin apbs \
            python3-freesasa python3-distributed
        ;;
    *)
        echo "usage: $0 [--list] build|test|bench|package|image|ci ..." >&2
        exit 2
        ;;
    esac
}

without_root() {
    echo "Without root, build in a conda environment instead:"
    echo "  micromamba create -f deploy/conda/environment.yaml && micromamba activate wavecut-build && make demo"
}

list=false
if [ "${1:-}" = --list ]; then
    list=true
    shift
fi
wanted=
for group in "${@:-build}"; do
    wanted="$wanted $(packages_of "$group")"
done
if $list; then
    echo "${wanted# }"
    exit
fi
if [ "$*" = build ] && [ -e "${CONDA_PREFIX:-/nowhere}/include/microhttpd.h" ]; then
    exit # the environment of deploy/conda/environment.yaml is active
fi
if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; make sure that you have the equivalents of:$wanted"
    without_root
    exit
fi

missing=
for package in $wanted; do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing missing packages:$missing"
as_root=
if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null || ! sudo true; then
        echo "That needs root. Run as root: apt-get install$missing" >&2
        without_root >&2
        exit 1
    fi
    as_root=sudo
fi
$as_root apt-get update -qq || echo "Some package lists were not updated; trying with the others."
# shellcheck disable=SC2086 # one word per package
$as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends $missing >/dev/null
