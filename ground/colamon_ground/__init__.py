"""Ground tools, for files and people. They are used through the `colamon` command."""
