name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # The tests that need neither Arbor nor Linux.
  quick:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      # The build downloads the NeuroML core types with pip.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: cargo quick

  # All of .ci/run, less the checks on published models, which are not in this repository.
  whole:
    runs-on: ubuntu-24.04
    # The script installs packages as root, and the standalone program needs the GCC 14 of Debian 13.
    container: rust:1-trixie
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - run: .ci/run

  workflows:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v5
      - uses: docker://rhysd/actionlint:1.7.12
