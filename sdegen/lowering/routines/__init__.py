"""What each routine of the kernel stores. lower.py lists them in their order."""
