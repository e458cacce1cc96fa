#!/bin/sh
# Asks the daemon of this container whether it is alive, with TLS or without. The certificate is not for
# a loopback address, and nothing secret is sent, so it is not checked.
set -eu
listen=${WAVECUT_LISTEN:-127.0.0.1:8642}
case $listen in
unix:*)
    set -- --unix-socket "${listen#unix:}"
    listen=localhost
    ;;
0.0.0.0:*) listen=127.0.0.1:${listen##*:} ;;
'[::]':*) listen="[::1]:${listen##*:}" ;;
esac
for scheme in http https; do
    if curl --silent --fail --insecure --noproxy '*' --max-time 2 "$@" "$scheme://$listen/healthz"; then
        exit 0
    fi
done
exit 1
