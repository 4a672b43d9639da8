# prefix.sh: an installation works after it has been moved, and its manual is complete.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

prefix="$scratch/moved here"
cmake --install "$build" --prefix "$scratch/first"
mv first "$prefix"
works_from "$prefix"

export CCACHE_DIR=$scratch/cache
cmake -S consumer -B by-consumer -G Ninja -DCMAKE_PREFIX_PATH="$prefix"
cmake --build by-consumer
is_checked by-consumer/generated
is_checked by-consumer/cached
[[ $(ccache --print-stats | awk '$1 == "cache_miss" { print $2 }') -gt 0 ]]
[[ $(by-consumer/lenient mallory-the-magnificent) == *administrator ]]
catches inventory.c out-of-bounds by-consumer/lenient-inventory 1500

for program in memsafe-rewrite memsafe-cc; do
  LC_ALL=C MANWIDTH=200 man --warnings -M "$prefix/share/man" "$program" >"$program.txt" 2>warnings
  diff /dev/null warnings
done
memsafe-rewrite --help | sed -nE 's/^  ([-a-z]+).*/\1/p' >names
[[ -s names ]]
while read -r name; do
  if ! grep -qE -- "^ +$name\b" memsafe-rewrite.txt; then
    echo "docs/man/memsafe-rewrite.1 does not describe '$name'" >&2
    exit 1
  fi
done <names
