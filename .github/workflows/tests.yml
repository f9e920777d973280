name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  quick:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]  # PyMC 5 and 6
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install -e ".[test]"
      - run: python -m pytest -q -n 2 -m "not slow"
      - run: python -m assess example abalone-zone-e
      - run: python -m assess check abalone-zone-e/study.toml --plot abalone-zone-e/inputs.png
      - run: python -m assess run abalone-zone-e/study.toml --out abalone-zone-e/results
      - run: python -m assess diagnose abalone-zone-e/results --peels 2 --workers 2
