rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions are followed by major version; anything else must be pinned to a commit.
        actions/*: ref-pin
        "*": hash-pin
