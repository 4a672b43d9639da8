- id: memsafe-check
  name: memsafe-rewrite --check
  description: Stops a commit of C files with a certain memory error. Runs the installed program.
  entry: memsafe-rewrite --check
  language: system
  files: '\.c$'
  exclude: '\.safe\.c$'
  require_serial: true # The program itself checks files in parallel.
