"""Searches over continuous time: the screen, when probability enters, the peak and the miss distance."""
