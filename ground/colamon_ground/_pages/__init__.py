"""The timeline: one self-contained HTML page for a log, a simulated run or a live bus. The simulator may import it."""
