"""The `jointconn` command: its shell, and the sub-commands that belong to no one method."""
