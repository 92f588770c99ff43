"""CCSDS orbit ephemeris messages, and the relative estimates that two of them give."""
