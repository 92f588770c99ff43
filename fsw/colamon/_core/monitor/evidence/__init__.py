"""What one pair's estimates count for: their order, the self-check, and the trigger."""
