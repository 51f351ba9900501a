# This workflow has not yet run on GitHub. It only calls the script that every change must pass.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # Debian packages both AUTO and a Chromium that is not a snap.
    container: python:3.11-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - run: .ci/run
