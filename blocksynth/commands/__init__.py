"""The command line, a module to a command. Each has `register`, and imports what is slow only when run."""
