name: cfglint
description: Checks that a service will start with the configuration it is about to get, in every environment.
branding: {icon: check-square, color: green}

inputs:
  paths:
    description: Folders, files or globs to check, one a line. The default is the working folder.
  targets:
    description: Only these targets, one a line or separated by commas.
  schema:
    description: A schema to check the paths against, in place of project files.
  strict:
    description: With `true`, warnings fail the step too.
    default: "false"
  baseline:
    description: A baseline file, from the working folder, whose findings are left out.
  since:
    description: >-
      Report only what has changed since this branch, tag or commit, and put the changed values in the job's summary.
      `auto` is the base of the pull request, the merge group or the push.
  working-directory:
    description: The folder to run in, from the workspace.
    default: "."
  sarif-file:
    description: Also write a SARIF report to this file, from the working folder.
  args:
    description: More arguments for `cfglint check`. Quotes group words; nothing is expanded.

outputs:
  errors:
    description: The number of errors.
    value: ${{ steps.check.outputs.errors }}
  warnings:
    description: The number of warnings.
    value: ${{ steps.check.outputs.warnings }}

runs:
  using: composite
  steps:
    - id: release
      name: Download cfglint
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/scripts/action/download.sh"
      env:
        ACTION_REPOSITORY: ${{ github.action_repository }}

    - if: steps.release.outputs.found != 'true'
      name: Restore an earlier build
      id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/cfglint
        key: ${{ steps.release.outputs.cache-key }}

    - if: steps.release.outputs.found != 'true' && steps.cache.outputs.cache-hit != 'true'
      name: Build cfglint
      id: build
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/scripts/action/build.sh"

    # Saved here and not at the job's end, which saves nothing once the check has failed.
    - if: steps.build.outcome == 'success'
      name: Save the build
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/cfglint
        key: ${{ steps.release.outputs.cache-key }}

    - if: inputs.since != ''
      id: base
      name: Find the earlier commit
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/scripts/action/base.sh"
      env:
        INPUT_SINCE: ${{ inputs.since }}
        INPUT_WORKING_DIRECTORY: ${{ inputs.working-directory }}
        PULL_REQUEST_BASE: ${{ github.event.pull_request.base.sha }}
        PULL_REQUEST_HEAD: ${{ github.event.pull_request.head.sha }}
        MERGE_GROUP_BASE: ${{ github.event.merge_group.base_sha }}
        PUSH_BEFORE: ${{ github.event.before }}
        DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}

    - id: check
      name: Check
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/scripts/action/check.sh"
      env:
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_TARGETS: ${{ inputs.targets }}
        INPUT_SCHEMA: ${{ inputs.schema }}
        INPUT_BASELINE: ${{ inputs.baseline }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_WORKING_DIRECTORY: ${{ inputs.working-directory }}
        INPUT_SARIF_FILE: ${{ inputs.sarif-file }}
        INPUT_ARGS: ${{ inputs.args }}
        BASE_COMMIT: ${{ steps.base.outputs.commit }}
