name: Test and publish the book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    env:
      RMLIB_BROWSER: google-chrome
    outputs:
      real: ${{ steps.data.outputs.real }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Fetch the real light curves, or go on with stand-ins
        continue-on-error: true
        run: make .venv/ready && .venv/bin/rmlib data download
      - run: .ci/run
      - name: See whether the front page warns of stand-ins, since such a book is never published
        id: data
        run: grep -q STAND-IN _build/html/book/index.html || echo real=yes >> "$GITHUB_OUTPUT"
      - uses: actions/upload-pages-artifact@v5
        if: steps.data.outputs.real == 'yes'
        with:
          path: _build/html

  versions:
    runs-on: ${{ matrix.os || 'ubuntu-latest' }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", resolution: lowest-direct }
          - { python: "3.14", resolution: highest }
          - { python: "3.12", resolution: highest, os: macos-latest }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make versions RESOLUTION=${{ matrix.resolution }}

  publish:
    if: github.ref == 'refs/heads/main' && needs.test.outputs.real == 'yes'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
