#!/bin/sh
# What `make install` does. Usage: install.sh BUILD DESTDIR PREFIX LIBDIR VERSION
set -eu
build=$1 prefix=$3 libdir=$4 version=$5
root=$2$prefix lib=$2$libdir

install -D -m 755 -t "$root/bin" "$build/wavecut" "$build/wavecutd"
install -D -m 644 -t "$root/include" client/lib/wavecut.h client/lib/wavecut.f90
install -D -m 644 -t "$lib" "$build/libwavecut.so.1" "$build/libwavecut.a"
ln -sf libwavecut.so.1 "$lib/libwavecut.so"
install -D -m 644 -t "$root/share/wavecut" client/examples/*.*
install -D -m 644 client/cli/wavecut.bash "$root/share/bash-completion/completions/wavecut"
install -d "$lib/pkgconfig" "$root/share/man/man1" "$root/share/man/man8"
deploy/man-page.sh "$build/wavecut" 1 >"$root/share/man/man1/wavecut.1"
deploy/man-page.sh "$build/wavecutd" 8 >"$root/share/man/man8/wavecutd.8"

# The run path lets programs find the library, and the daemon beside it, under any prefix.
run_path=" -Wl,-rpath,\${libdir}"
[ "$prefix" != /usr ] || run_path=
cat >"$lib/pkgconfig/wavecut.pc" <<END
prefix=$prefix
libdir=$libdir
includedir=\${prefix}/include

Name: wavecut
Description: Client of the wavecut solver for nonlocal operators
Version: $version
Cflags: -I\${includedir}
Libs: -L\${libdir}$run_path -lwavecut
Libs.private: -lcurl -ljansson -ldl -lm -pthread
END
