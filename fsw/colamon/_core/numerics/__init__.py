"""What kernels are made of: lanes, elementary functions, small matrices, and memory without allocation."""
