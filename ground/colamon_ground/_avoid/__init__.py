"""`colamon avoid`: advice on a burn from estimates in files, in words and as a plot."""
