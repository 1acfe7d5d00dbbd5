name: Release
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
defaults:
  run:
    shell: bash
jobs:
  # Each is built on its own system, from the Node project's own build. That for macOS is signed ad hoc.
  executable:
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 20
    # Node does not support single executables on Intel Macs, so a release goes on without that one.
    continue-on-error: ${{ matrix.runner == 'macos-15-intel' }}
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      - run: npm run package -- --this-node
      - name: Check the signature
        if: runner.os == 'macOS'
        run: codesign --verify --strict release/steamdl-*
      - name: Try it
        run: |
          executable=$(echo release/steamdl-*)
          test "v$("$executable" --version)" = "$GITHUB_REF_NAME"
          "$executable" download 10 --os linux --from fixtures/mirror-v1 --offline -o out
          "$executable" verify out
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.runner }}
          path: release/steamdl-*
      - if: matrix.runner == 'ubuntu-24.04'
        uses: actions/upload-artifact@v7
        with:
          name: licences
          path: release/LICENSES.txt

  publish:
    needs: executable
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          path: release
          merge-multiple: true
      - name: Write the checksums
        run: sha256sum steamdl-* LICENSES.txt >SHA256SUMS
        working-directory: release
      - uses: docker/setup-qemu-action@v4
      - uses: docker/setup-buildx-action@v4
      - name: Push the image
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,}
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
          docker buildx build --platform linux/amd64,linux/arm64 --tag "$image:${GITHUB_REF_NAME#v}" --push .
      - name: Draft the release
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes release/*
