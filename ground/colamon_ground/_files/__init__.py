"""Users' files, read into things to assess."""
