name: steamdl
description: Download, check, mirror or pin Steam apps, or extract some of their files
branding:
  icon: download
  color: blue
inputs:
  command:
    description: download, check, mirror, lock or extract
    default: download
  app:
    description: App ids or names, one a line. Without any, the targets of steamdl.json, or what the folder holds
  files:
    description: For extract, the paths or globs to write, one a line
  out:
    description: The folder, or for a mirror also s3://bucket/prefix
  branch:
    description: The branch, if not public
  build:
    description: With from, the id of one of the mirror's builds
  os:
    description: windows, macos, linux, android or all, if not the runner's
  arch:
    description: 32, 64 or all, if not the runner's
  language:
    description: Steam's name for a language, or all, if not english
  from:
    description: A mirror's folder, URL or bucket to take content from
  archive:
    description: For download, a .7z or .zip to pack the build into
  shard:
    description: For mirror, the part of the chunks to store, as in 1/4
  depot:
    description: Only these depots, one a line, as id or id:manifest
  include:
    description: For download, only files that match these globs, one a line
  exclude:
    description: For download, leave out files that match these globs, one a line
  keep:
    description: For download, never replace or delete files that match these globs, one a line
  locked:
    description: true takes the build that steamdl.lock pins
  verify:
    description: For download and mirror, true reads all that is there and repairs what differs
  with-keys:
    description: For mirror, true also stores the depot keys
  delete:
    description: For extract, true removes files that match and that the build lacks
  strict:
    description: For extract, true fails if a line of files matches nothing
  token:
    description: A refresh token from "steamdl login --print-token". Without one, the run is anonymous
  branch-password:
    description: The branch's password
  args:
    description: Any other flags, one argument a line
  working-directory:
    description: Where steamdl.json and steamdl.lock are, and where relative paths start
outputs:
  changed:
    description: true if the command changed something, or check found a newer build; otherwise false
  build:
    description: The build id of each target, one a line. For check, the latest
  path:
    description: The folder or bucket of each target, one a line. For lock, the path of steamdl.lock
  json:
    description: The whole result, as --json prints it
runs:
  using: node24
  main: src/packaging/action/main.js
