#!/bin/sh
# Install Postgres and Redis where that needs no password. Otherwise their tests are skipped.

missing=""
command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 ||
    missing="postgresql"
command -v redis-server >/dev/null || missing="$missing redis-server"
[ -n "$missing" ] || exit 0

[ "$(id -u)" = 0 ] && as_root="env" || as_root="sudo -n env"
if command -v apt-get >/dev/null && $as_root true 2>/dev/null; then
    echo "Installing for the tests: $missing"
    $as_root apt-get update -qq
    # shellcheck disable=SC2086
    $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing >/dev/null && exit 0
fi
echo "Could not install: $missing. The tests that need them will be listed as skipped."
