# debian.sh: the Debian package declares what it needs, and its contents work.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

cpack --config "$build/CPackConfig.cmake" -B package
depends=$(dpkg-deb --field package/memsafe_*.deb Depends)
echo "Depends: $depends"
for needed in "libclang-cpp$clang_version" "libllvm$clang_version" 'libisl[0-9]+' 'libfmt[0-9]+' \
  "libclang-common-$clang_version-dev" c-compiler; do
  grep -qwE "$needed" <<<"$depends"
done

dpkg-deb -x package/memsafe_*.deb root
works_from "$scratch/root/usr"
