name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  build-and-test:
    uses: ./.github/workflows/ci.yml

  pack:
    needs: build-and-test
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - name: The tag names the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      # The very binaries that were tested.
      - uses: actions/download-artifact@v7
        with:
          name: prebuilds
          path: prebuilds
      - run: npm ci
      - run: npm pack
      - uses: actions/upload-artifact@v6
        with:
          name: tarball
          path: unlinkat-*.tgz
