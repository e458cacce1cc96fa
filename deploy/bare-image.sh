#!/bin/sh
# What `make image` does: builds the image with no container engine and no registry, on a bare Debian
# from this machine's apt sources, and solves inside it. Needs root. Usage: bare-image.sh BUILD
set -eu
work=$(realpath -m "$1/image")
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker

run() {
    buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs "$@"
}

rm -rf "$work"
mkdir -p "$work"
sources=/etc/apt/sources.list.d/debian.sources
[ -f "$sources" ] || sources=/etc/apt/sources.list
mmdebstrap --quiet --variant=apt --aptopt="$(apt-config dump | grep -i '^Acquire::.*proxy' || echo '// no proxy')" \
    "" "$work/base.tar" "$sources"
base=$(run from scratch)
run add --quiet "$base" "$work/base.tar" /
run commit --quiet --rm "$base" bare-debian
run build --build-arg BASE=localhost/bare-debian --pull-never -f deploy/Containerfile -t wavecut .

container=$(run from --pull-never wavecut)
# shellcheck disable=SC2016 # the script runs inside the container
run run --env WAVECUT_TOKEN=trial "$container" -- sh -ec '
    id
    wavecutd --listen 127.0.0.1:0 --log-level error >/tmp/address &
    until [ -s /tmp/address ] || ! kill -0 $!; do sleep 0.1; done
    export WAVECUT_SERVER="$(cut -d " " -f 3 /tmp/address)"
    wavecut status
    wavecut pcm /usr/share/wavecut/benzene.pqr -o /tmp/benzene.png
    kill $! && wait $!'
run push --quiet wavecut "docker-archive:$work/wavecut.tar:wavecut"
echo "The image is $work/wavecut.tar; load it with docker load or podman load."
