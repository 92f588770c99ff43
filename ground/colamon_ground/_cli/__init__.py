"""The subcommands that join `colamon` through entry points. Each has `add_parser` and `run`."""
