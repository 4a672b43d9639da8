# hooks.sh: the hook for pre-commit and the plain git hook stop a commit with a certain error.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

PATH=$(dirname "$rewriter"):$PATH
export PRE_COMMIT_HOME=$root/cache GIT_CONFIG_GLOBAL=$root/gitconfig GIT_CONFIG_NOSYSTEM=1
git config --global user.name test
git config --global user.email test@localhost
git config --global init.defaultBranch main

git init -q "$root/hooks"
cp "$here/../../.pre-commit-hooks.yaml" "$root/hooks"
git -C "$root/hooks" add .
git -C "$root/hooks" commit -qm hooks

# try_commits: in a repository with a hook.
try_commits() {
  mkdir -p include
  echo '#define LAST 7' >include/last.h
  printf '#include <last.h>\nint a[8];\nint f(void) { return a[LAST]; }\n' >'good one.c'
  cp "$here/programs/certain.c" ignored.safe.c
  git add include 'good one.c' ignored.safe.c
  expect_status 0 git commit -m good
  cp "$here/programs/certain.c" .
  git add certain.c
  expect_status 1 git commit -m bad
  expect_message 'certain.c:10:5: error: out-of-bounds'
  [[ $(git rev-list --count HEAD) == 1 ]]
}

git init -q "$root/framework"
cd "$root/framework"
cat >.pre-commit-config.yaml <<CONFIG
repos:
  - repo: $root/hooks
    rev: $(git -C "$root/hooks" rev-parse HEAD)
    hooks:
      - id: memsafe-check
        args: [--extra-arg=-Iinclude]
CONFIG
git add .
pre-commit install
try_commits

git init -q "$root/plain"
cd "$root/plain"
cp "$here/../../examples/git-hook/pre-commit" .git/hooks
try_commits
