#!/bin/sh
# What `make deb` does. Usage: build.sh BUILD VERSION
set -eu
build=$1 version=$2
work=$build/debian
root=$work/debian/wavecut

rm -rf "$work"
deploy/install.sh "$build" "$root" /usr "/usr/lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)" "$version"
install -D -m 644 -t "$root/lib/systemd/system" deploy/wavecut.service
install -D -m 644 -t "$root/usr/share/doc/wavecut" README.md
gzip -9n "$root"/usr/share/man/man*/*
strip --strip-unneeded "$root"/usr/bin/* "$root"/usr/lib/*/libwavecut.so.1
cp deploy/debian/control "$work/debian/control"
mkdir -m 755 "$root/DEBIAN"
echo "activate-noawait ldconfig" >"$root/DEBIAN/triggers"
cd "$work"
printf 'wavecut (%s) unstable; urgency=low\n\n  * Built from source.\n\n -- wavecut <root@localhost>  %s\n' \
    "$version" "$(date -R)" >debian/changelog
dpkg-shlibdeps --warnings=0 debian/wavecut/usr/bin/*
dpkg-gencontrol -Pdebian/wavecut
dpkg-deb --root-owner-group --build debian/wavecut ..
