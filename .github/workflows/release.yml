name: Release

# A tag such as v1.2.3 publishes every package. A run started by hand is a dry run.
on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

jobs:
  pack:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Check the tag against the version and the changelog
        if: github.event_name == 'push'
        run: |
          version=$(node --print 'require("./package.json").version')
          test "$GITHUB_REF_NAME" = "v$version"
          grep --fixed-strings --line-regexp "## $version" CHANGELOG.md
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends pgbouncer
      - run: bash .ci/run
      - run: npm run test:runtimes
      - name: Name this repository in each package, as provenance requires
        run: >
          npm pkg set --workspaces --include-workspace-root
          repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: |
          mkdir release
          npm run --silent pack:all > release/paths
          xargs -n 1 basename < release/paths > release/order
      - uses: actions/upload-artifact@v4
        with:
          name: tarballs
          path: release

  # Apart from the tests, so that no dependency's code runs where the token is.
  publish:
    needs: pack
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: tarballs
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          registry-url: https://registry.npmjs.org
      - run: |
          while read -r tarball; do
            npm publish "./$tarball" --provenance --access public --dry-run="$DRY_RUN"
          done < order
        env:
          DRY_RUN: ${{ github.event_name != 'push' }}
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
