# A change to the schema alone, or a deleted file, can break any target, so every commit checks everything.
- id: cfglint
  name: cfglint
  description: Checks every environment's configuration. pre-commit builds cfglint.
  entry: cfglint check
  language: rust
  pass_filenames: false
  always_run: true

- id: cfglint-system
  name: cfglint
  description: Checks every environment's configuration, with the cfglint on the PATH.
  entry: cfglint check
  language: system
  pass_filenames: false
  always_run: true

- id: cfglint-changes
  name: cfglint
  description: Checks what this commit changes, and leaves out the findings that were there before. pre-commit builds cfglint.
  entry: cfglint check --since HEAD
  language: rust
  pass_filenames: false
  always_run: true
