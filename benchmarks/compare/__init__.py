"""The working tree beside an earlier commit: builds, whole solves and single steps."""
