"""The `sdegen` command."""
