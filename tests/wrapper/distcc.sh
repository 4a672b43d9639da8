# distcc.sh: the rewritten file is compiled by a distccd that this test runs on loopback.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

# distccd gives up root, so it needs a directory that any user can write to.
chmod o+x "$root"
mkdir -m 1777 "$root/server"
mkdir "$root/client"
server=
trap '[[ -z $server ]] || { kill $server; wait $server || :; }; rm -rf "$root"' EXIT

# Succeeds once our own server listens; it exits if the port is taken.
start_server() {
  : >server.log
  TMPDIR=$root/server distccd --daemon --no-detach --listen 127.0.0.1 --allow 127.0.0.1 \
    --port "$1" --jobs 1 --log-stderr --verbose 2>>server.log &
  server=$!
  until grep -q 'listening on' server.log; do
    kill -0 $server 2>/dev/null || { server= && return 1; }
    sleep 0.05
  done
}

for _ in 1 2 3 4 5; do
  port=$((20000 + RANDOM % 10000))
  start_server $port && break
done
[[ -n $server ]] || fail "distccd does not start: $(<server.log)"

export MEMSAFE_CC="distcc $compiler" DISTCC_HOSTS=127.0.0.1:$port DISTCC_DIR=$root/client
DISTCC_FALLBACK=0 "$wrapper" -g -MD -c src/store.c
grep -q 'store.c on localhost completed ok' server.log
grep -q src/store.h store.d
[[ $(grep -c memsafe-cc- store.o) == 0 ]]
"$wrapper" src/main.c store.o
expect_checked ./a.out
expect_no_temporaries
