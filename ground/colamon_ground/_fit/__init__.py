"""`colamon fit`: a log's forecasts against its later estimates, and the noise that explains the difference."""
