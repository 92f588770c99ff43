"""`colamon watch`: what a live bus says, in a terminal and in a browser. It listens, and never publishes."""
