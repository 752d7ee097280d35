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
    timeout-minutes: 45
    defaults:
      run:
        shell: bash # it stops at the first command that fails; PowerShell does not
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Test
        # tests/interop needs mbpoll, libmodbus and network namespaces.
        run: python packaging/bootstrap.py test --ignore tests/interop

      - name: Build the folder, its archive and the installer
        run: |
          choco install nsis --yes --no-progress
          python packaging/bootstrap.py build
          test -f dist/Loopcheck-*-setup.exe

      - name: Write reports with the frozen program
        run: |
          for kind in pdf xlsx; do
            dist/Loopcheck/loopcheck.exe report tests/samples/format-1/site.loopcheck --out "build/report.$kind"
            test -s "build/report.$kind"
          done

      - uses: actions/upload-artifact@v4
        with:
          name: Loopcheck-windows
          path: dist/Loopcheck-*
          if-no-files-found: error
