"""Shows that colamon works on a flight computer. It is used through the `colamon-hil` command."""
