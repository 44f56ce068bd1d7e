"""What the scripts in scripts/symmetric compute."""
