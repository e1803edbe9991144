# Build the extension, and run every tool from it on each system that it is built for.
name: Zips

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  zip:
    name: ${{ matrix.platform }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        platform: [linux-x64, windows-x64, macos-arm64]
        python: ["3.11", "3.13"]
        include:
          - { platform: linux-x64, runner: ubuntu-24.04 }
          - { platform: windows-x64, runner: windows-2022 }
          - { platform: macos-arm64, runner: macos-15 }
          - { python: "3.11", blenders: "4.2 4.5" }
          - { python: "3.13", blenders: newest }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install the libraries that bpy links to
        if: runner.os == 'Linux'
        run: .ci/libraries
      - name: Install Blender's builder
        run: python -m pip install bpy
      # These two are `make zip` and `make check-zip`. Windows has no make.
      - name: Build the zip
        run: python scripts/build_zip.py dist --platform ${{ matrix.platform }} --python ${{ matrix.python }}
      - name: Run every tool from the zip
        run: python scripts/check_zip.py --no-skips --only ${{ matrix.blenders }}
      - uses: actions/upload-artifact@v4
        with:
          name: meshwright-${{ matrix.platform }}-py${{ matrix.python }}
          path: dist/*.zip
