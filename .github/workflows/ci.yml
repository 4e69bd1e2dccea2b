name: CI
on: [push, pull_request]
permissions:
  contents: read
defaults:
  run:
    shell: bash # with pipefail, so that tee hides no failure
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: bash .ci/run 2>&1 | tee "$RUNNER_TEMP/ci.log"
      - name: Show the physics screen and the table of moved results
        if: ${{ !cancelled() }}
        run: |
          {
            echo '```text'
            sed -nE '/^=+ (what was validated|against the stored results)/,$p' "$RUNNER_TEMP/ci.log"
            echo '```'
          } >> "$GITHUB_STEP_SUMMARY"
      - run: make validate
        if: ${{ !cancelled() }}
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: report-${{ matrix.os }}
          path: o3val-report
  versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", target: test-oldest }
          - { python: "3.14", target: test-newest }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }}
  speed:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make bench-check BASE=${{ github.event.pull_request.base.sha }}
