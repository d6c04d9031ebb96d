name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # As root on Debian, .ci/run installs what it needs besides Rust, Python and Node.js.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: rustup component add clippy rustfmt
      # The compiler that the contracts are built with.
      - run: rustup toolchain install 1.95.0 --profile minimal --component rust-src
      - run: bash .ci/run
