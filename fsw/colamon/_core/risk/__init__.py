"""From a path to its risk: the screen, the peak, the miss distance and the level."""
