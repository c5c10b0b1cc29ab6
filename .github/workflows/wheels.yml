name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      # On Linux the wheel is built in a container, which then finds the NeuroML core types in ext/.
      - run: ./bootstrap.sh --check
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          manylinux: "2_28"
      - name: Run a model on each engine with the installed wheel
        run: |
          python -m pip install dist/*.whl
          nmlcc run example/LEMS_hh_cell.xml --engine direct
          nmlcc run example/LEMS_hh_cell.xml --engine arbor
          python -c "import nmlcc"
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
          if-no-files-found: error
