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
      RMLIB_CACHE: ${{ github.workspace }}/../rmlib-cache # .ci/run builds the book with an empty home.
      RMLIB_SOURCE: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Fetch the real light curves. A pull request may go on with stand-ins.
        continue-on-error: ${{ github.ref != 'refs/heads/main' }}
        run: make .venv/ready && .venv/bin/rmlib data download
      - run: .ci/run
      - name: Refuse to publish a book that was built from stand-ins
        if: github.ref == 'refs/heads/main'
        run: make publishable
      - uses: actions/upload-pages-artifact@v5
        if: github.ref == 'refs/heads/main'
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
    if: github.ref == 'refs/heads/main' # Settings → Pages must have GitHub Actions as its source.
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
