name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  make:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        target: [lint, docs, wheel, test, test-browser, test-versions]
    env:
      CHROMIUM: /usr/bin/google-chrome # the runner has it, and Ubuntu's Chromium is a snap
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make ${{ matrix.target }}

  # .ci/with-slurm unpacks the packages of Debian 12, and needs a host name on loopback.
  slurm:
    name: make test-slurm
    runs-on: ubuntu-latest
    timeout-minutes: 20
    container:
      image: python:3.11-bookworm
      options: --init --hostname localhost
    steps:
      - uses: actions/checkout@v4
      - run: make test-slurm
