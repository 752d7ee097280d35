name: Windows

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: windows-latest
    timeout-minutes: 60
    defaults:
      run:
        shell: bash # it stops at the first command that fails; PowerShell does not
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Install the pinned versions
        # bootstrap.py takes other versions where the pins do not install. This step then fails.
        run: |
          python packaging/bootstrap.py setup
          .venv/Scripts/python -m pip install --constraint packaging/constraints.txt --editable ".[dev]"
          choco install nsis --yes --no-progress

      - name: Make room for the window
        shell: powershell
        run: Set-DisplayResolution -Width 1920 -Height 1080 -Force

      - name: Test
        # tests/interop needs mbpoll, libmodbus and network namespaces.
        run: python packaging/bootstrap.py test --ignore tests/interop

      - name: Build the folder, its archive and the installer
        run: python packaging/bootstrap.py build

      - name: Install, use the programs, and uninstall
        # The test of a COM port is skipped: a hosted runner has no pair of joined ports.
        run: python packaging/bootstrap.py test --verbose tests/packaging

      - uses: actions/upload-artifact@v4
        with:
          name: Loopcheck-windows
          path: dist/Loopcheck-*
          if-no-files-found: error
