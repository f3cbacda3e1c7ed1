version: v2
modules:
  - path: .
    excludes: [examples/backend-node/node_modules]
lint:
  use: [STANDARD]
  except: [PACKAGE_DIRECTORY_MATCH]
