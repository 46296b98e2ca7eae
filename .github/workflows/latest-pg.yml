# rowkit uses some of pg's internals, so it depends on one version of pg. This job tells whether
# the newest could be allowed.
name: Latest pg

on:
  schedule:
    - cron: '17 5 * * 1'
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm pkg set dependencies.pg='*' dependencies.pg-protocol='*'
      - run: npm pkg set peerDependencies.pg='*' peerDependencies.pg-protocol='*' -w @rowkit/postgres
      # pg-listen's range for pg must not hold a new major version back.
      - run: npm install --legacy-peer-deps pg@latest pg-protocol@latest
      - run: npx vitest run
