name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          # 3.13 compiles the layer. The last one listed runs the tests.
          python-version: |
            3.13
            ${{ matrix.python }}
      - run: bash .ci/run

  # The commands of docs/developing.md, as typed, with a real Docker engine.
  sam-local:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    env:
      SAM_CLI_TELEMETRY: "0"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - uses: docker/setup-qemu-action@v4 # the runner is x86, and the functions are arm64
      - run: make install && echo "$PWD/.venv/bin" >> "$GITHUB_PATH"
      - name: A dry run, with no set-up
        run: |
          sam build && sam local invoke ConnectivityFunction -e events/connectivity-activate.json | tail -n 1 > answer.json
          jq -en 'input | .statusCode == 200 and (.body | fromjson | .dry_run and .events[0]["detail-type"] == "line.activated")' answer.json
      - name: Against the local stack
        run: |
          carrierhook local up && carrierhook local env > env.json
          sam local invoke ConnectivityFunction -e events/connectivity-activate.json --env-vars env.json \
            --parameter-overrides Architecture=x86_64 | tail -n 1 > answer.json
          jq -en 'input | .statusCode == 200 and (.body | fromjson | .status == "stored")' answer.json
