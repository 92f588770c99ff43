"""Ground tools for colamon: a closed-loop formation simulator, and studies of the methods.

The simulator is used through the `colamon-sim` command. `colamon_sim.studies` is the library.
"""
